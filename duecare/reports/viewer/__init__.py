"""Episodes from above. Each command makes a Clip, which a page plays or a video shows.

What is drawn:

- RSS safe distances: a road user, grown toward the other by their safe distances along and across the road. The two
  are in danger when the other touches it. An audit draws it straight, also on a bend.
- Room to respond and stop: where ways cross or merge: how far each goes if it accelerates through its response time
  and then brakes. On open ground: the patches that cover its braking trajectories.
- Hidden from the ego: beyond the range of its sensors and, in `occlusion`, behind obstacles and road users.
- Trajectory: the next 4 s of the action, if the others kept their speed. For `idm`, which has no plan, where it went.
- Runners-up: the best action for each of the next best pairs of lane and longitudinal goal, one of them in another
  lane where there is one. Only `planner` and networks have Q-values.
- Masked: how many actions each rule removed, and for whom. An action counts once: first if it names something that is
  not there, then for its lateral half, then for its longitudinal half.

A network adds a small bonus for the action in hand, so a runner-up can have a slightly higher Q than its choice.
"""
