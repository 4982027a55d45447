"""Scenarios from files: the ego in a recording, or among our own traffic on a map.

How a map becomes a route:

- The ego starts with the pose and speed that the car had. Its way is through the lanes that the car kept to, or for a
  planning problem the shortest, and it may use the lanes beside that lead there too.
- Where the car left the map's lanes, or cut across them, a lane is laid along its recorded path, and drawn to the
  centre of any lane within 1.2 m. The policy is then told more of the human's path; `route` in `episodes.csv` says
  when.
- The route cuts corners by up to 0.7 m, and bends round whatever stands throughout the task, through the oncoming lane
  if need be. There the ego gives way. So every policy passes parked cars, and none is judged on finding the way round.
- What never moves is an obstacle, from which RSS keeps only the ego's own lateral distance. This takes knowledge of
  the whole track, as does each other road user's route.
- The route has every stop line, light and limit on its way. A missing limit is the 85th percentile of the recorded top
  speeds, and at least 50 km/h. Bends lower the limit to 3.2 m/s² of cornering.
- A lane that ends gets a barrier. Staying in one that turns off ends the episode.
- Those who run alongside or creep are judged in the ego's lane coordinates. Those who cross or join have routes of
  their own, from map matching. A walker who crosses the ego's way has priority, on a marked crossing or off one.
- The ego is spared only those on a lane that never meets its own, and those off the map who are over 10 m and 3 s from
  its lanes. One who veers over its own line toward the ego, or comes within 0.3 m of its lanes, is judged again.
- A track table without a map gets a straight road, with 3.66 m lanes laid where its cars drove.

A bare map gets 32 layouts. Each has a random way for the ego and up to nine that meet it, with up to 20 cars, which
leave at the map's edge. There are no trucks or pedestrians.

A real start is often dangerous already, and replayed cars do not see the ego. So only a collision of the ego's making
ends an episode. Any other is counted, the striker is taken off the road, and the ego drives on. A collision that no
danger preceded counts against the ego. The ego evades anyone, since nobody has promised anything.

`summary.json` gains `replay`, with `progress`, `other_at_fault`, `nobody_at_fault` and the recorded drivers'
`human_speed_mean`, `human_accel_rms` and `human_jerk_rms`. `episodes.csv` names each `case`, and tracks keep
`recorded_id`.

A car that drives under 10 m is no task. A task that cannot be driven is listed in `left_out.csv` and counts as a
failure: a car that reverses, or a planning problem whose goal no lane leads to.
"""
