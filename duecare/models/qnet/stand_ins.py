"""Which longitudinal goals are stand-ins: they name a thing too far away to shape the next seconds of driving.

"Reach the next lower speed limit" on an open motorway is only another name for "drive at the limit". A policy that may
not choose such goals explains itself by those that it does choose. All is read off the observation, in SI units.
"""

import torch
from torch import Tensor

from duecare.actions import space
from duecare.actions.goals import STANDSTILL_GAP
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES
from duecare.envs.sim.vehicles import EGO_SIZE

_SOON = 4.0  # seconds within which a goal must begin to tell
_BRAKE = 2.0  # m/s² on a dry road: about what the middle level plans with
_GATHERS = 3.0  # m/s that the ego may gain meanwhile
_NEAR = 10.0  # metres
_LANES_ASIDE = 1.6
_CLOSING = 2.2  # seconds over which a gap is closed at a standstill; see actions/goals.py


def stand_ins(observations: Tensor) -> Tensor:
    """True for each stand-in, of shape (n, 60). A share of the speed limit never is one."""
    ego = dict(zip(EGO_FEATURES, observations[:, : len(EGO_FEATURES), None].unbind(1), strict=True))
    speed = 30 * ego["speed"]
    limit = 30 * ego["speed_limit"]
    grip = 1 + ego["grip"]
    pace = torch.maximum(speed, torch.minimum(speed + _GATHERS, limit))

    def too_far(nearness: Tensor, scale: float, final_speed: Tensor | float) -> Tensor:
        braking = (pace**2 - final_speed**2) / (2 * _BRAKE * grip)
        return nearness * (scale + braking.clamp(min=0) + _SOON * pace) < scale

    slow = too_far(ego["slow_near"], 100, speed - 5 * ego["slow_by"])
    stop = too_far(ego["stop_near"], 20, 0.0)
    shares = torch.zeros_like(slow).expand(-1, len(space.SPEED_SHARES))
    return torch.cat([_stations_out_of_reach(observations, speed, pace, limit, grip), shares, slow, stop], 1)


def _stations_out_of_reach(observations: Tensor, speed: Tensor, pace: Tensor, limit: Tensor, grip: Tensor) -> Tensor:
    """For each car's six goals. To chase a station at top speed is only to drive at top speed."""
    features = observations[:, len(EGO_FEATURES) :].unflatten(1, (space.CARS, len(CAR_FEATURES), 1))
    car = dict(zip(CAR_FEATURES, features.unbind(2), strict=True))
    speed, pace, limit, grip = (value[:, None] for value in (speed, pace, limit, grip))
    car_speed = speed + 5 * car["faster"]
    apart = EGO_SIZE[0] / 2 + 5 * car["length"] + STANDSTILL_GAP + observations.new_tensor(space.HEADWAYS) * car_speed
    station = 100 * car["ahead"] + torch.cat([-apart, apart], 2)
    wanted = car_speed + station / (_CLOSING + torch.maximum(speed, car_speed) / (4 * grip))
    saturated = (wanted > space.SPEED_SHARES[-1] * limit) | ((wanted < 0) & (station < -_NEAR))
    return (saturated | (station.abs() > _NEAR + _SOON * pace) | (car["left"].abs() > _LANES_ASIDE)).flatten(1)
