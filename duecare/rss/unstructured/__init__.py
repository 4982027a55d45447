"""RSS where there are no lanes."""
