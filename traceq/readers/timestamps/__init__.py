"""From cells to exact times."""
