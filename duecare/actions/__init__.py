"""The semantic action space.

Each goal gives a closed-form profile of a few phases of constant acceleration, with other cars taken to keep their
speed. On every tick the profile is worked out afresh and the car executes its start. The pedals follow with a lag of
0.6, 0.45 or 0.3 s by level and the steering with 0.3 s, so that a new decision is no jolt; a proper response is never
delayed.

- Speed and position goals also keep a comfortable distance to the car ahead, 2 m and 0.3 s beyond the RSS distance.
  Goals that name a car look at that car alone.
- The car is a bicycle, so a lateral goal gets only as far as the longitudinal one lets it steer: a car that comes to a
  stop also stops its lane change. `trajectory`, the viewer and the planner's rollouts all show this. They assume that
  the car is given the room to yaw that it asks for.
- A waiting lateral goal brakes any lateral movement. A waiting longitudinal goal holds the speed.
- An action that is chosen again keeps its clock, so a waiting goal does start.
- Lanes count from the one that the ego is in when it decides. After it crosses the line, "own lane" finishes the
  change.

An action is masked if it names a car, lane or sign that is not there, if its first tick leaves the box of allowed
accelerations, or if its lateral goal leads into a car that is not at a safe longitudinal distance. To stop firmly
while holding the lateral position is always allowed, so the mask is never empty. A masked action that is passed to
`step` is replaced by the most similar allowed one.
"""

from duecare.actions.space import Action, decode, encode
from duecare.actions.trajectories import Trajectory, trajectory
from duecare.actions.words import describe

__all__ = ["Action", "Trajectory", "decode", "describe", "encode", "trajectory"]
