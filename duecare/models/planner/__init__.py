"""The paper's planner: roll every allowed action out for 10 s and score it by its mean reward.

It assumes that others keep their speed, that one who only wanders stays in its lane, and that a car behind minds a
safe gap. Its score also counts what 10 s cannot show. By situation, a rollout pays for:

- Any: Turning dangerous, a jolt on the first tick, or a change of aim in the middle of a lateral move.
- Several lanes: Ending behind a slow car.
- A goal lane: The lanes left to cross, the more so as time runs out.
- A goal with a time window: The share of the way that is left when it closes.
- `must_stop`: Ever needing over 0.75 of `brake_min` to stop at the line.
- A merge: Reaching no gap, and on a fast road using up the run-up without one.
- The oncoming lane: Not getting back before an oncoming car, one just out of sight, or the goal.
"""

from duecare.models.planner.search import Planner as Planner

__all__: list[str] = []
