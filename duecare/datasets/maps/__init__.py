"""Lane maps, and the drives that a map is built from."""
