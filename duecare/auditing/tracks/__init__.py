"""A drive's tracks, put on one clock and into lane coordinates."""
