"""Two runs side by side: what changed beyond chance, and why."""
