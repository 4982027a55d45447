"""Is a sensor probably approximately correct (PAC): good enough to drive on?

An action that is chosen on the sensed state ŝ is valued in the true state s as follows. If it:

- Names a car that matches a true one: it has the value of the same goal for that car, whichever slot it has in s.
- Names a ghost, or a car that in truth is oncoming: it has the value of the true action with the same lateral goal,
  mixing and level whose speed over the next 8 s is most like it. Counted in `names_ghost`.
- Is a speed goal, which keeps its distance from the car ahead: it has the value of the same goal behind the car that
  led in ŝ, or behind none. So a missed leader is regretted, and a ghost leader counts as a named ghost.
- Is masked in s: it has no value, so the regret is infinite and exceeds every ε. Counted in `masked_in_truth`.

Each frame is judged by itself, so a danger counts as first seen and its response as due.

A pair is met if the one-sided 95% upper bound on the share of frames over ε is at most δ, not met if the lower bound
is above δ, and otherwise there is not enough data. The bounds are the burst-proof ones, with each sampled frame
standing for the time up to the next. `pac.verdict` is the worst over sensors and pairs. Unless you give `--require
pac`, the report says only whether each share is within δ or beyond it.

The paper notes that a brief mistake hardly changes the ride, and leaves that version out. Under `lasting`, a frame
counts only if it and the k − 1 frames before it all exceed ε.

If Q changes by at most L per semantic unit of position error, an error under ε/2L keeps the regret under ε. On up to
200 of the frames we move the relevant cars to their measured positions, change nothing else, and divide the largest
change in any allowed action's Q by the largest error. `accuracy_needed` takes L as the 95th percentile of these
slopes, and `accurate_share` is the share of frames that are so accurate. The planner's Q jumps where a rollout turns
dangerous, so it has no finite L in the strict sense, and the accuracy that this demands is far stricter than the
regret shows to be needed.
"""
