"""Driving a policy through seeded episodes, and measuring it.

The figures of a summary:

- `collision_rate`, `at_fault_rate`: share of episodes that ended in a collision, and in one where the ego broke its
  proper response. Interval: exact binomial.
- `collisions_per_1000_km`, `at_fault_per_1000_km`: the same counts by distance. Interval: exact Poisson.
- `traffic_collision_rate`: share of episodes in which others collided. Interval: exact binomial.
- `success_rate`: share that reached the goal in a right lane, in time, with no collision and no red light run.
  Interval: exact binomial.
- `red_light_rate`, `evasion_episode_rate`: share of episodes with a red light run, and with an evasion. Interval:
  exact binomial.
- `return_mean`, `reward_terms.NAME`: mean undiscounted reward per episode, and its terms. Interval: Student.
- `speed_mean`: total distance over total time, m/s. Interval: ratio.
- `moving_share`: share of ticks on which the ego drove at 0.1 m/s or more. Interval: ratio.
- `dangers_survived`: times that the ego and another road user went from danger back to safety. One danger may last a
  single tick. A count, with no interval.
- `gridlocks`: episodes that ended in gridlock, which `episodes.csv` flags as `gridlock`. A count, with no interval.
- `accel_rms`, `jerk_rms`: over all ticks, along and across the lane together, m/s² and m/s³. Interval: ratio.
- `lane_changes_per_km`: times that the ego's centre crossed a lane line. Interval: ratio.
- `masked_share`: share of the 14,400 actions masked at a decision, those that name an absent car or lane included.
  Interval: ratio.
- `replaced_share`: share of decisions at which the policy chose a masked action. Interval: ratio.
- `intervention_share`: share of ticks on which the shield changed the ego's acceleration. Interval: ratio.
- `intervention_episode_rate`: share of episodes with such a tick. Interval: exact binomial.

Ticks within an episode are alike, so every interval takes the episode as the independent unit. A ratio's interval is
the delta method's, with Student's quantile. It and Student's interval are approximate, and too narrow where a few rare
episodes dominate, as collisions do in a return. Both are `null` for one episode, or where all episodes gave the same
value. The exact intervals always exist: no collision in 100 episodes means a rate from 0 to 3.6%.

Episode *i* of `--seed N` has the seed *N* × 2²⁰ + *i*, so two seeds share no episode. Training uses seeds from 2⁴⁰ up,
so it has seen none of them. The same command gives the same figures. `evaluation.worlds` changes no figure of
`planner` or `idm`. It changes the draws of `random`, and can change a network's rounding, and so its choice between
nearly equal actions.
"""
