"""Is a sensor probably approximately correct? For (ε, δ): its regret exceeds ε in at most a share δ of frames."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.validation.judging.passes import Judging, Totals
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.rates import Timeline
from duecare.validation.statistics.verdict import MET, NOT_ENOUGH_DATA, NOT_MET, overall

_LIPSCHITZ_FRAMES = 200


class _Piece(NamedTuple):
    """One sensor's share of the sample on one drive."""

    drive: str
    sensor: str
    steps: np.ndarray
    for_lipschitz: np.ndarray


def measure_pac(totals: Totals, settings: ValidationSettings, policy: str) -> dict[str, Any] | None:
    pac = settings.pac
    frames = totals.frames
    if pac.frames == 0:
        return None

    from duecare.validation.pac.regret import load_q  # it brings the planner, which a run without PAC can spare

    load_q(policy)  # a policy that cannot serve is refused here, and not in a worker
    count = len(frames) if pac.frames == "all" else min(pac.frames, len(frames))
    sample = np.sort(np.random.default_rng(pac.seed).choice(len(frames), count, replace=False))
    rows = {name: sample[frames[f"covered.{name}"].to_numpy()[sample]] for name in totals.tallies}
    pieces = [piece for name in rows for piece in _pieces(frames, name, rows[name])]
    found: dict[str, tuple[list[Any], list[Any]]] = {name: ([], []) for name in rows}
    with progress("Measuring PAC", len(pieces)) as update:
        for done, (regrets, changes) in enumerate(spread(_Measure(totals.judging, policy), pieces)):
            found[pieces[done].sensor][0].extend(regrets)
            found[pieces[done].sensor][1].extend(changes)
            update(done + 1)
    sensors = {name: _summarise(*found[name], _judge(frames, rows[name].tolist(), settings), settings) for name in rows}
    verdict = overall(sensor["verdict"] for sensor in sensors.values())
    return {"policy": policy, "frames": count, "lasting": pac.lasting, "verdict": verdict, "sensors": sensors}


def _pieces(frames: pd.DataFrame, sensor: str, rows: np.ndarray) -> list[_Piece]:
    drive, names = pd.factorize(frames["drive"])
    steps = rows - np.searchsorted(drive, drive[rows])
    chosen = np.arange(len(rows)) % (-(-len(rows) // _LIPSCHITZ_FRAMES) or 1) == 0
    parts = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(drive[rows])) + 1) if len(rows) else []
    return [_Piece(names[drive[rows[own[0]]]], sensor, steps[own], steps[own][chosen[own]]) for own in parts]


@dataclass
class _Measure:
    """Each worker loads the policy for itself, once."""

    judging: Judging
    policy: str

    @cached_property
    def _q(self) -> Any:
        from duecare.validation.pac.regret import load_q

        return load_q(self.policy)

    def __call__(self, piece: _Piece) -> tuple[list[tuple[float, ...]], list[tuple[float, float]]]:
        """Per frame: its regret, whether that names a ghost, and whether it lasts beyond each ε. Then the changes."""
        from duecare.validation.pac.regret import Regret, regret, sensitivity
        from duecare.validation.pac.states import States, road

        settings = self.judging.settings
        (judge, thresholds) = self.judging.of(piece.drive)
        states = States(judge.pairs(piece.sensor, thresholds[piece.sensor]), judge.danger)
        path = judge.drive.path
        covered = judge.drive.coverage[piece.sensor]

        @cache
        def regret_at(step: int) -> Regret:
            return regret(self._q, road(path, step, settings), *states.true_and_sensed(step))

        def lasts(step: int, epsilon: float) -> bool:
            earlier = range(step, step - settings.pac.lasting, -1)
            return all(at >= 0 and covered[at] and regret_at(at).value > epsilon for at in earlier)

        epsilons = [epsilon for epsilon, _ in settings.pac.pairs]
        return (
            [(*regret_at(step), *(lasts(step, epsilon) for epsilon in epsilons)) for step in piece.steps.tolist()],
            [sensitivity(self._q, road(path, at, settings), *states.true_and_moved(at)) for at in piece.for_lipschitz],
        )


def _summarise(
    regrets: list[Any], changes: list[Any], judge: Callable[..., dict[str, Any]], settings: ValidationSettings
) -> dict[str, Any]:
    values, names_ghost, *lasting = np.array(regrets, float).reshape(-1, 2 + len(settings.pac.pairs)).T
    change, error = np.reshape(changes, (-1, 2)).T
    slopes = change[error > 1e-9] / error[error > 1e-9]
    lipschitz = float(np.quantile(slopes, 0.95)) if len(slopes) else None

    pairs: list[dict[str, Any]] = []
    for (epsilon, delta), lasts in zip(settings.pac.pairs, lasting, strict=True):
        accuracy = epsilon / (2 * lipschitz) if lipschitz else None
        pairs.append(
            {"epsilon": epsilon, "delta": delta}
            | judge(values > epsilon, delta)
            | {"lasting": judge(lasts > 0, delta)}
            | {"accuracy_needed": accuracy, "accurate_share": None if accuracy is None else np.mean(error <= accuracy)}
        )
    finite = values[np.isfinite(values)]
    return {
        "frames": len(values),
        "verdict": overall(pair["verdict"] for pair in pairs),
        "pairs": pairs,
        "regret": _quantiles(finite),
        "masked_in_truth": len(values) - len(finite),
        "names_ghost": int(names_ghost.sum()),
        "lipschitz": _quantiles(slopes) | {"frames": len(slopes)},
    }


def _judge(
    frames: pd.DataFrame, rows: list[int], settings: ValidationSettings
) -> Callable[[np.ndarray, float], dict[str, Any]]:
    """Each sampled frame stands for the time up to the next, so mistakes in neighbouring samples make one burst."""
    if not rows:
        return lambda *_: {"count": 0, "rate": None, "lower": None, "upper": None, "verdict": NOT_ENOUGH_DATA}
    sampled = frames.iloc[rows]
    timeline = Timeline(sampled.assign(duration=sampled["duration"] * len(frames) / len(rows)), settings)

    def judge(mistaken: np.ndarray, delta: float) -> dict[str, Any]:
        rate = timeline.rate(mistaken, np.ones(len(rows), bool))
        lower, upper = rate.lower(), rate.upper() or 1.0
        verdict = MET if upper <= delta else NOT_MET if lower > delta else NOT_ENOUGH_DATA
        return {"count": rate.count, "rate": rate.rate, "lower": lower, "upper": upper, "verdict": verdict}

    return judge


def _quantiles(values: np.ndarray) -> dict[str, float | None]:
    levels = {"median": 0.5, "p95": 0.95, "max": 1.0}
    return {name: float(np.quantile(values, level)) if len(values) else None for name, level in levels.items()}
