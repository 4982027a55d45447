"""Learning a Q-function: the replay buffer, the learner and checkpoints.

Q(s, a) is V(s), plus an advantage for each of the action's four factors, plus a low-rank term that couples the lane
with the longitudinal goal. Each car passes through the same layers and values the goals that name it, so the order of
the cars does not matter. The best allowed action is found on the factors. A value that is not finite counts as the
worst.

The learner is double DQN with n-step returns, whose next action is chosen under the next state's mask. No transition
spans two episodes, and one cut off by the time limit bootstraps from its last state. Exploration adds noise to each
factor's values and keeps it for about four steps, long enough to change lane. The saved policy is a running mean of
the weights.

Three things make a short run drive well. The planner drives at first, and hands over more and more episodes. Jolts and
missed exits cost more while learning than in evaluation, since at their true weights they hide in the noise of Q; so
Q, and the training return, are in those units. And in driving, the goal in hand gets a small bonus, which stops
dithering between near ties.

Training, the run's own evaluation and `duecare evaluate` draw episodes from three separate ranges of seeds.

Give `--minutes M` (2 by default) or `--steps N`. A step is one decision in one world, held for 1 s. The learning rate
and the exploration fall as the budget is spent, so a short run is complete in itself.

- `--minutes` is wall-clock time from the first step to the last, including checkpoints and evaluations along the way.
  Start-up, a first compile and the final evaluation come on top. A busy machine gets fewer steps.
- `--steps` ends with a whole round of one step per world, so it may run up to 255 steps over. With `--seed` it gives
  the same weights every time on one machine's CPU.

When something goes wrong:

- The loss stops being finite: the run stops with status 2. Such weights are never saved, so the last checkpoint
  stands.
- The disk is full: training goes on and tries again. If the last save fails too, the weights go to a temporary folder
  that the error names.
- The folder has moved, or its store is lost: `--resume` uses the store in the folder. If the run is not there, a new
  one begins with the curves so far.
- The MLflow store goes away: training goes on, and what was missed is sent every 30 s and at the end. Failing that,
  `--resume` sends it. `model_uri` is null meanwhile.
"""

__all__: list[str] = []
