"""Is a sensor probably approximately correct? For (ε, δ): its regret exceeds ε in at most a share δ of frames."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from duecare.core.progress import progress
from duecare.datasets.log import Log
from duecare.validation.rates import Timeline
from duecare.validation.settings import ValidationSettings

_VERDICTS = ("met", "not enough data", "not met")  # from best to worst
_LIPSCHITZ_FRAMES = 200


def measure_pac(
    log: Log, frames: pd.DataFrame, objects: pd.DataFrame, settings: ValidationSettings, policy: str
) -> dict[str, Any] | None:
    pac = settings.pac
    if pac.frames == 0:
        return None

    from duecare.validation.pac_regret import load_q  # it brings the planner, which a run without PAC can spare

    count = len(frames) if pac.frames == "all" else min(pac.frames, len(frames))
    sample, q = np.sort(np.random.default_rng(pac.seed).choice(len(frames), count, replace=False)), load_q(policy)
    sensors = {
        name: _measure_sensor(name, q, frames, sample, objects[objects["sensor"] == name], settings)
        for name in log.sensors
    }
    verdict = max((sensor["verdict"] for sensor in sensors.values()), key=_VERDICTS.index)
    return {"policy": policy, "frames": count, "lasting": pac.lasting, "verdict": verdict, "sensors": sensors}


def _measure_sensor(
    name: str, q: Any, frames: pd.DataFrame, sample: np.ndarray, objects: pd.DataFrame, settings: ValidationSettings
) -> dict[str, Any]:
    from duecare.validation.pac_regret import Regret, regret, sensitivity
    from duecare.validation.pac_states import States, roads

    pac, covered = settings.pac, frames[f"covered.{name}"].to_numpy()
    drive, frame = frames["drive"].to_numpy(), frames["frame"].to_numpy()
    needed = np.unique(np.maximum(sample[:, None] - np.arange(pac.lasting), 0))
    scenes = roads(frames, needed, settings)
    wanted = pd.MultiIndex.from_frame(objects[["drive", "frame"]]).isin(
        list(zip(drive[needed], frame[needed], strict=True))
    )
    states = States(objects[wanted], settings)

    def road(row: int) -> np.ndarray:
        return scenes[np.searchsorted(needed, row) :][:1]

    @cache
    def regret_at(row: int) -> Regret:
        return regret(q, road(row), *states.true_and_sensed(drive[row], frame[row]))

    def lasts(row: int, epsilon: float) -> bool:
        earlier = range(row, row - pac.lasting, -1)
        return all(r >= 0 and drive[r] == drive[row] and covered[r] and regret_at(r).value > epsilon for r in earlier)

    rows, regrets = sample[covered[sample]].tolist(), []
    with progress(f"PAC of {name}", len(rows)) as update:
        for row in rows:
            regrets.append(regret_at(row))
            update(len(regrets))
    values, judge = np.array([one.value for one in regrets]), _judge(frames, rows, settings)
    spread = rows[:: -(-len(rows) // _LIPSCHITZ_FRAMES) or 1]
    changes = [sensitivity(q, road(row), *states.true_and_moved(drive[row], frame[row])) for row in spread]
    change, error = np.reshape(changes, (-1, 2)).T
    slopes = change[error > 1e-9] / error[error > 1e-9]
    lipschitz = float(np.quantile(slopes, 0.95)) if len(slopes) else None

    pairs = []
    for epsilon, delta in pac.pairs:
        accuracy = epsilon / (2 * lipschitz) if lipschitz else None
        pairs.append(
            {"epsilon": epsilon, "delta": delta}
            | judge(values > epsilon, delta)
            | {"lasting": judge(np.array([lasts(row, epsilon) for row in rows], bool), delta)}
            | {"accuracy_needed": accuracy, "accurate_share": None if accuracy is None else np.mean(error <= accuracy)}
        )
    finite = values[np.isfinite(values)]
    return {
        "frames": len(rows),
        "verdict": max((pair["verdict"] for pair in pairs), key=_VERDICTS.index),
        "pairs": pairs,
        "regret": _quantiles(finite),
        "masked_in_truth": len(values) - len(finite),
        "names_ghost": sum(one.names_ghost for one in regrets),
        "lipschitz": _quantiles(slopes) | {"frames": len(slopes)},
    }


def _judge(
    frames: pd.DataFrame, rows: list[int], settings: ValidationSettings
) -> Callable[[np.ndarray, float], dict[str, Any]]:
    """Each sampled frame stands for the time up to the next, so mistakes in neighbouring samples make one burst."""
    if not rows:
        return lambda *_: {"count": 0, "rate": None, "lower": None, "upper": None, "verdict": "not enough data"}
    sampled = frames.iloc[rows]
    timeline = Timeline(sampled.assign(duration=sampled["duration"] * len(frames) / len(rows)), settings)

    def judge(mistaken: np.ndarray, delta: float) -> dict[str, Any]:
        rate = timeline.rate(mistaken, np.ones(len(rows), bool))
        lower, upper = rate.lower(), rate.upper() or 1.0
        verdict = "met" if upper <= delta else "not met" if lower > delta else "not enough data"
        return {"count": rate.count, "rate": rate.rate, "lower": lower, "upper": upper, "verdict": verdict}

    return judge


def _quantiles(values: np.ndarray) -> dict[str, float | None]:
    levels = {"median": 0.5, "p95": 0.95, "max": 1.0}
    return {name: float(np.quantile(values, level)) if len(values) else None for name, level in levels.items()}
