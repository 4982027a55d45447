"""Where the sensors fail: on which objects, under which conditions, and in which episodes."""
