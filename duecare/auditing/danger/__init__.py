"""Finding dangerous pairs, and following each through its situation."""
