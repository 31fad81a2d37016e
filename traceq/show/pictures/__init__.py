"""Every matplotlib picture. `catalog` lists those of an analysis."""
