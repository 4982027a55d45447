"""Parameters per road condition. Less grip lowers every acceleration that a road user can count on or must fear."""

from functools import lru_cache

from duecare.rss.params import Params, Roles

GRIP = {"dry": 1.0, "wet": 0.7, "icy": 0.3}
_ACCELERATIONS = ("accel_max", "brake_min", "brake_max", "brake_min_correct", "lat_accel_max", "lat_brake_min")


def with_grip(params: Params, grip: float) -> Params:
    return params.model_copy(update={name: grip * getattr(params, name) for name in _ACCELERATIONS})


@lru_cache(maxsize=16)
def roles_with_grip(roles: Roles, grip: float) -> Roles:
    """Every role with its accelerations scaled by `grip`, which is 1 on a dry road."""
    return Roles(**{name: with_grip(params, grip) for name, params in roles})
