"""A semantic map from many cars' drives, and a car's pose on it."""
