"""Error models fitted to a log, for the simulator to drive on.

`validate` and `merge` write `error_models.json`, with a model for each sensor and for the vote. An older result must
be validated again.

- Bias and noise: the whole distribution of the errors in position and velocity, along and across the lane, and how
  long an error lasts.
- Misses: the share of the time that an object is missed, and the mean length of a burst.
- Ghosts: how often one appears within 5 m to either side, for how long, where, and at what share of the ego's speed.
- Latency: the median age of the latest report, rounded up to ticks. A late report is moved on at its own velocity.
- Field of view: the rig's. The ego is blind outside it.

The first two are fitted for 11 bands of range in each of three zones: in the ego's path, elsewhere ahead, and behind.
A cell with fewer than 20 objects borrows from its neighbours, and warnings say where the model goes beyond its log.
The vote has an object if half or more of the sensors that could see it report it, at the median of their reports, so
what they get wrong together is kept. A test simulates a log from known errors, and the fit finds the noise within 8%
and the misses within 15%.
"""
