"""Error models fitted to a log, for the simulator to drive on."""
