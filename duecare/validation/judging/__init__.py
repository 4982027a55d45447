"""A log's objects are placed in lanes, matched with the truth, and judged by RSS frame by frame.

The paper asks only whether a frame is dangerous, so a tailgater that is seen can hide a car ahead that is not. We also
compare the directions in which dangerous objects limit the ego:

- `ahead`: has its centre in front of the ego's.
- `left`, `right`: is on that side, and is level with the ego, clear of the strip that the ego's body sweeps, or moving
  in: its centre is outside that strip and closes at over 0.2 m/s.

A tailgater limits nothing. One object can limit two directions.

A frame is safe, or a direction free, only if a strict majority says so. A dangerous detection is put to the sensors
that have its place in their field of view, and carries the vote if at least half of them say the same of the frame.
Where one sensor alone can see, it decides. A danger that none can see is the vote's miss.

With `--map FILE`, the lane is the one that the ego is in, and the ego has its true offset and drift in it. The ego's
poses must be in the map's frame, as `map localise` writes them. The map also gives the lane's width, unless the ego
table does. Frames that are off the map or `lost` are counted in a warning, and treated as if there were none.

Without a map, the lane is the path that the ego went on to drive, smoothed over 1.25 s and continued straight at both
ends. It follows the ego through lane changes and turns, so a car that the ego is about to turn behind counts as
crossing it. Inside a bend, a long object is as near to the lane as its nearest corner. Objects behind the ego count as
well as those ahead. An object that comes toward the ego at under 1 m/s is standing.
"""
