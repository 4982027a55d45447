"""Where the sensors fail: on which objects, under which conditions, and in which episodes.

Its keys in summary.json:

- `sensors.NAME.depth`, `.missed_runs`: how deep and how long the misses are. `fusion` has them for the vote.
- `sensors.NAME.margin`: the margin that would cure them. `fusion` has it too.
- `sensors.NAME.semantic`: matched objects with the wrong `class`, light `state` or `lane`, or wrongly in or out of the
  `ego_lane`.
- `sensors.NAME.accuracy`: position error in `metres`, as a share of the range (`ego_relative`), and in `semantic`
  units.
- `sensors.NAME.by_object`: missed objects, false positives and position error by range, class and occlusion.
- `sensors.NAME.by_condition`: `miss`, `ghost`, `any_miss` and `any_ghost`, with bounds, by each condition column of
  the ego table.
- `sensors.NAME.causes`: each of the four kinds of `error` by cause.
- `sensors.NAME.tradeoff`: the same four counts at rising score thresholds, over all drives. It chooses no threshold.
- `failures.joint`: conditions under which sensors fail together.
- `failures.tracker`: the `errors` and `vote_frames` for which our tracker is at fault.
- `failures.episodes`: the worst episodes, which the report plays.
"""
