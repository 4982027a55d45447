"""A log's objects are placed in lanes, matched with the truth, and judged by RSS frame by frame."""
