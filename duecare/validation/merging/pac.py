"""Each part measured PAC on as many frames, so a short part's sample is denser than a long one's."""

import hashlib
from collections.abc import Sequence

import numpy as np

from duecare.validation.judging.critical_frames import joined
from duecare.validation.pac.measure import PacSample


def join_samples(samples: Sequence[PacSample]) -> PacSample:
    """All are thinned to the density of the sparsest, so that no frame weighs more than another."""
    density = min(sample.frames / sample.population for sample in samples)
    parts = [_thinned(sample, round(density * sample.population)) for sample in samples]
    return PacSample(
        parts[0].policy,
        sum(part.frames for part in parts),
        sum(part.population for part in parts),
        {name: joined([part.sensors[name] for part in parts]) for name in parts[0].sensors},
    )


def _thinned(sample: PacSample, frames: int) -> PacSample:
    """A frame draws the same lot for every sensor, and the lowest lots stay."""
    lots = {name: np.fromiter(map(_lot, own["drive"], own["time"]), np.int64) for name, own in sample.sensors.items()}
    every = np.unique(np.concatenate(list(lots.values())))
    kept = every[: round(len(every) * frames / sample.frames)]
    sensors = {}
    for name, rows in sample.sensors.items():
        chosen = np.isin(lots[name], kept)
        sensors[name] = {column: values[chosen] for column, values in rows.items()}
    return PacSample(sample.policy, frames, sample.population, sensors)


def _lot(drive: str, time: float) -> int:
    return int.from_bytes(hashlib.blake2b(ascii((drive, float(time))).encode(), digest_size=7).digest())
