"""Towns drawn from a seed: streets.py and nodes.py are the parts, plan.py joins them, and scenario.py fills them.

`town` draws a main street through two or three junctions, with its side streets. No part of it comes from a recording.

- Junctions: T, four-way or skewed. With a major road and signs to give way or to stop, an all-way stop, lights, or no
  rule.
- Roundabouts: Three or four arms, one lane or two.
- Streets: 28 to 110 m long, 24 to 50 km/h, lanes from 3 m wide, bends down to 11 m in radius. One main street in five
  has two lanes each way.
- Parked cars: At the kerb, jutting out, or blocking the lane. The route bends round them, and gives way where it takes
  the oncoming lane.
- Crossings: At junctions and between them, some with lights.
- Drivers: Each has its own speed, headway, place in the lane, delay in moving off and acceleration. Three in ten merge
  into any gap that RSS allows; the rest let out one who has waited 15 s.
- Cyclists: About one vehicle in 14. They keep to the right of the lane, and obey the RSS parameters of a car.

The ego starts anywhere on any route, at any speed from rest. Whoever leaves the town comes back at its edge when that
is safe, under a new id in the tracks. Drawing a town takes about 50 ms, so 94% of episodes are in one of 512 that are
kept, and the rest in a new one. The results' `town` and `junctions` columns say which.
"""
