"""Which longitudinal goals are stand-ins: they name a thing too far away to shape the next seconds of driving.

"Reach the next lower speed limit" on an open motorway is only another name for "drive at the limit". A policy that may
not choose such goals explains itself by those that it does choose. All is read off the observation, in SI units.
Training and export need it in torch, and driving does without torch, so `arrays` is either that module or numpy.
"""

from types import ModuleType
from typing import Any

from duecare.actions import space
from duecare.actions.goals import STANDSTILL_GAP
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES
from duecare.envs.sim.vehicles import EGO_SIZE

HANDICAP = 1e4  # in units of reward: what a stand-in costs a policy that may not choose one
_SOON = 4.0  # seconds within which a goal must begin to tell
_BRAKE = 2.0  # m/s² on a dry road: about what the middle level plans with
_GATHERS = 3.0  # m/s that the ego may gain meanwhile
_NEAR = 10.0  # metres
_LANES_ASIDE = 1.6
_CLOSING = 2.2  # seconds over which a gap is closed at a standstill; see actions/goals.py


def stand_ins(observations: Any, arrays: ModuleType) -> Any:
    """True for each stand-in, of shape (n, 60). A share of the speed limit never is one."""
    ego = {name: observations[:, place : place + 1] for place, name in enumerate(EGO_FEATURES)}
    speed = 30 * ego["speed"]
    limit = 30 * ego["speed_limit"]
    grip = 1 + ego["grip"]
    pace = arrays.maximum(speed, arrays.minimum(speed + _GATHERS, limit))

    def too_far(nearness: Any, scale: float, final_speed: Any) -> Any:
        braking = (pace**2 - final_speed**2) / (2 * _BRAKE * grip)
        return nearness * (scale + braking.clip(min=0) + _SOON * pace) < scale

    slow = too_far(ego["slow_near"], 100, speed - 5 * ego["slow_by"])
    stop = too_far(ego["stop_near"], 20, 0.0)
    shares = [arrays.zeros_like(slow)] * len(space.SPEED_SHARES)
    return arrays.concat(
        [_stations_out_of_reach(observations, arrays, speed, pace, limit, grip), *shares, slow, stop], axis=1
    )


def _stations_out_of_reach(observations: Any, arrays: ModuleType, speed: Any, pace: Any, limit: Any, grip: Any) -> Any:
    """For each car's six goals. To chase a station at top speed is only to drive at top speed."""
    features = observations[:, len(EGO_FEATURES) :].reshape(-1, space.CARS, len(CAR_FEATURES))
    car = {name: features[:, :, place : place + 1] for place, name in enumerate(CAR_FEATURES)}
    speed, pace, limit, grip = (value[:, None] for value in (speed, pace, limit, grip))
    car_speed = speed + 5 * car["faster"]
    headways = arrays.concat([float(headway) * car_speed for headway in space.HEADWAYS], axis=2)
    apart = EGO_SIZE[0] / 2 + 5 * car["length"] + STANDSTILL_GAP + headways
    station = 100 * car["ahead"] + arrays.concat([-apart, apart], axis=2)
    wanted = car_speed + station / (_CLOSING + arrays.maximum(speed, car_speed) / (4 * grip))
    saturated = (wanted > space.SPEED_SHARES[-1] * limit) | ((wanted < 0) & (station < -_NEAR))
    out_of_reach = saturated | (abs(station) > _NEAR + _SOON * pace) | (abs(car["left"]) > _LANES_ASIDE)
    return out_of_reach.reshape(-1, space.FIRST_SPEED)
