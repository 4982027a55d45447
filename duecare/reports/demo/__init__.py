"""The demo's front page."""
