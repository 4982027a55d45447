"""What both a job and its command's --help need to know. It imports nothing, so that --help answers at once."""

LOG_DRIVES = 40  # in a simulated sensor log
HILLY_ROAD = "hills"  # the road that simulated mapping drives take unless another is named
