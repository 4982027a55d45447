"""Where the sensors fail: on which objects, under which conditions, and in which episodes.

Its keys in summary.json:

- `sensors.NAME.depth`, `.missed_runs`: How deep and how long the misses are. `fusion` has them for the vote.
- `sensors.NAME.margin`: The margin that would cure them. `fusion` has it too.
- `sensors.NAME.semantic`: Matched objects with the wrong `class`, light `state` or `lane`, or wrongly in or out of the
  `ego_lane`.
- `sensors.NAME.accuracy`: Position error in `metres`, as a share of the range (`ego_relative`), and in `semantic`
  units.
- `sensors.NAME.by_object`: Missed objects, false positives and position error by range, class and occlusion.
- `sensors.NAME.by_condition`: `miss`, `ghost`, `any_miss` and `any_ghost`, with bounds, by each condition column of
  the ego table.
- `sensors.NAME.causes`: Each of the four kinds of `error` by cause.
- `sensors.NAME.tradeoff`: The same four counts at rising score thresholds, over all drives. It chooses no threshold.
- `failures.joint`: Conditions under which sensors fail together.
- `failures.tracker`: The `errors` and `vote_frames` for which our tracker is at fault.
- `failures.episodes`: The worst episodes, which the report plays.
"""
