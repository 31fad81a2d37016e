"""Reading rosters and what students hand in."""
