"""The error models of error_models.py as profiles to drive on, with their vote and a sensor that never errs."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from duecare.sensing.error_models import ERROR_MODELS, GHOST_BOUNDS, WEATHER, WEATHER_SHARES, ErrorModel
from duecare.sensing.error_profile import BAND_CENTRES, ERRORS, SCORES, VOTE, ErrorProfile, Zone

PERFECT = "perfect"
BUILT_IN = (*ERROR_MODELS, VOTE, PERFECT)
_FAULTLESS = ErrorModel(0.0, 0.0, (0.0, 0.0), miss_rate=(0.0, 0.0, 0.0), ghost_rate=(0.0, 0.0, 0.0))
_RANGES = np.array(BAND_CENTRES)


@cache
def built_in_profile(name: str) -> ErrorProfile:
    """`name` is one of BUILT_IN."""
    if name == VOTE:
        return _vote()
    model = _FAULTLESS if name == PERFECT else ERROR_MODELS[name]
    return _profile(_noise(model)[..., None] * SCORES, *_misses(model), model)


def _noise(model: ErrorModel) -> np.ndarray:
    """(bands, ERRORS) standard deviations."""
    position = np.outer(_RANGES, (model.range_noise, model.bearing_noise))
    return np.hstack([position, np.tile(model.velocity_noise, (len(_RANGES), 1))])


def _misses(model: ErrorModel) -> tuple[np.ndarray, np.ndarray]:
    """By weather and band, the share of the time that an object is missed, and for how many seconds on end."""
    rate = model.miss_rates(np.arange(len(WEATHER))[:, None], _RANGES)
    under_way = np.maximum(rate * model.burst_seconds, 1e-12)  # bursts may overlap, which makes one longer burst
    return -np.expm1(-rate * model.burst_seconds), model.burst_seconds * np.expm1(under_way) / under_way


def _vote() -> ErrorProfile:
    """The objects that two of the three report, at the median of three reports. No two share a ghost."""
    models = list(ERROR_MODELS.values())
    shares, seconds = np.array([_misses(model) for model in models]).swapaxes(0, 1)
    two_miss = [shares[one - 1] * shares[one - 2] * (1 - shares[one]) for one in range(3)]
    ends_per_second = sum(two_miss[one] * (1 / seconds[one - 1] + 1 / seconds[one - 2]) for one in range(3))
    share = _two_of_three(*shares)
    noise = np.array([_noise(model) for model in models])
    errors = np.zeros((*noise.shape[1:], len(SCORES)))
    for cell in np.ndindex(noise.shape[1:]):
        sigmas = noise[:, *cell]
        values = np.linspace(-4, 4, 801) * np.median(sigmas)
        errors[cell] = np.interp(ndtr(SCORES), _two_of_three(*ndtr(values / sigmas[:, None])), values)
    return _profile(errors, share, share / ends_per_second, _FAULTLESS)


def _two_of_three(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The chance of at least two among three independent events."""
    return a * b + a * c + b * c - 2 * a * b * c


def _profile(errors: np.ndarray, miss_share: np.ndarray, miss_seconds: np.ndarray, ghosts: ErrorModel) -> ErrorProfile:
    """The same in every zone."""
    low, high = np.array(GHOST_BOUNDS)[..., None]
    return ErrorProfile(
        axes="sight",
        errors=[errors.tolist()] * len(Zone),
        error_seconds=[0.0] * len(ERRORS),
        weather_shares=list(WEATHER_SHARES),
        miss_share=[[bands] * len(Zone) for bands in miss_share.tolist()],
        miss_seconds=[[bands] * len(Zone) for bands in miss_seconds.tolist()],
        ghost_rate=list(ghosts.ghost_rate),
        ghost_seconds=ghosts.burst_seconds,
        ghosts=(low + (high - low) * ndtr(SCORES)).tolist(),
    )
