"""Responsibility-Sensitive Safety: parameters, safe distances, proper response and responsibility.

A pair is in danger when it is unsafe both longitudinally and laterally. The response is on the axis that turned unsafe
last. If both turn unsafe in one tick, or the pair is first seen in danger, both responses apply. Every response
narrows a box of allowed accelerations, and braking stops at zero speed, so the box is never empty.

The shield and the traffic count ρ from the last safe tick, rounded down to whole ticks, because the danger may have
begun just after it. Blame counts from the first dangerous sample. A party to a collision is responsible if it failed
its response at any time since then.

How `check` and `Monitor` judge a pair:

No pair is safe by default, and bodies that overlap never are. Two on one straight lane are judged by the safe
distances. For all others, each body is swept along its own path in true metres, with the room that it needs in a turn.
They are safe if one can go on while the other responds, or if they meet head-on and both can stop. So each may have
its own `Lane`, cut into pieces anywhere, and a danger is remembered by name from piece to piece. Sweeps ask for up to
a metre more than the formulas, and take milliseconds where one straight lane takes a tenth of one.

Besides the paper's basic responses, a limit can name these rules:

- `evasion`: The other has failed its response, as by cutting in. It brakes up to `brake_max`; swerving is left to you.
- `end of lane`: One of the two cannot stop before its `Lane` ends, and no lane in the scene shows how the road goes
  on. A map or longer lanes avoid this.
- `keep clear`: It is another's turn at a junction. On a map, or among three or more, they enter by priority and then
  by arrival.
- `traffic light`: Every way on has a light that is not green, and it can still stop.

Of two who both owe braking, one is released once the other stands. If it has not moved after 3 s, the turn passes.
Monitors that see the same scenes agree on who goes. Two limits:

- Give a map at junctions, or a `Lane` that runs through the turn. Where a `Lane` ends, the next piece may turn across
  oncoming traffic, so both slow to walking pace unless the oncoming lane runs on past that end. Two whose turns were
  not known can still come to stand nose to nose.
- Several who turn left at once, with a truck among them, can lock a junction even with their routes known.
"""

from duecare.rss.arrays import lateral_distance, opposite_direction_distance, same_direction_distance
from duecare.rss.batch import AllowedBatch, check_batch
from duecare.rss.checking import Monitor, check
from duecare.rss.limits import Allowed, Limit
from duecare.rss.params import Params, Roles
from duecare.rss.road_user import RoadUser

__all__ = [
    "Allowed",
    "AllowedBatch",
    "Limit",
    "Monitor",
    "Params",
    "RoadUser",
    "Roles",
    "check",
    "check_batch",
    "lateral_distance",
    "opposite_direction_distance",
    "same_direction_distance",
]
