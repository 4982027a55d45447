"""RSS where there are no lanes.

The braking set holds every trajectory that does anything within those limits for the response time, and then brakes by
at least `brake_min` on its circle or line. A pair is in danger if their braking sets can come within `mu` of each
other at one time. The continue-forward set may also accelerate on that circle until the other has stopped. Each set is
covered by at most 11 rounded rectangles, each with a span of time.

Three responses:

- Continue forward. Who owes it: One whose continue-forward set was clear of the other's braking set at the last safe
  tick, but not the reverse. What it allows: Any acceleration, with the curvature held.
- Drive away. Who owes it: Both, once both stand. One who continued forward, once the other stands. What it allows: Any
  move that leaves room to stop on its own side of a line between the two bodies.
- Brake. Who owes it: Anyone else. What it allows: Braking by at least `brake_min`, with the curvature held.

Braking with the curvature held meets all three, so duties toward several road users never conflict. A party to a
collision is responsible if, since the first dangerous sample, it broke its own limits or, after its response time, its
duty. Parked cars are obstacles: the shield allows a command only if it leaves room to stop short of them all, and
whoever hits one is responsible.

Two things are stricter than in the paper. It lets a road user drive away if its velocity points away from the other's
centre, which keeps points apart but not long bodies that turn; hence the line. And it counts a continue-forward
trajectory as clear once it points away, where we require that it can also stop.
"""
