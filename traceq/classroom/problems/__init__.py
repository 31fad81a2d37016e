"""Problems, their questions, their solutions and the known mistakes."""
