"""Is a sensor probably approximately correct? For (ε, δ): its regret exceeds ε in at most a share δ of frames."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.validation.judging.critical_frames import Columns, joined
from duecare.validation.judging.judge import Judge
from duecare.validation.passes import Judging
from duecare.validation.schema import PacSummary
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.counts import Timeline
from duecare.validation.statistics.rates import Pace
from duecare.validation.statistics.verdict import MET, NOT_ENOUGH_DATA, NOT_MET, overall

if TYPE_CHECKING:
    from duecare.validation.pac.regret import QFunction

_LIPSCHITZ_FRAMES = 200
_PIECE = 64  # frames at most, so that workers can share a single drive


@dataclass(frozen=True)
class PacSample:
    """`frames` of the log's `population`. A sensor has a row for each of them that it covered.

    Its columns: `drive`, `time`, `duration`, `regret`, `names_ghost`, whether the mistake `lasts` beyond each ε, and,
    in some rows, the `change` in Q that the `error` in its positions makes.
    """

    policy: str
    frames: int
    population: int
    sensors: dict[str, Columns]


class _Piece(NamedTuple):
    """A part of the sample, all in one drive."""

    drive: str
    steps: np.ndarray
    for_lipschitz: np.ndarray  # a mask of them


def measure_pac(judging: Judging, policy: str) -> PacSample | None:
    """With the Q of `policy`, on a seeded sample of the frames. None if the settings ask for no frames."""
    pac = judging.settings.pac
    if pac.frames == 0:
        return None

    from duecare.validation.pac.regret import load_q  # it brings the planner, which a run without PAC can spare

    load_q(policy)  # a policy that cannot serve is refused here, and not in a worker
    population = sum(judging.plan.frames.values())
    count = population if pac.frames == "all" else min(pac.frames, population)
    sample = np.sort(np.random.default_rng(pac.seed).choice(population, count, replace=False))
    work = list(_pieces(judging.plan.frames, sample))
    parts: dict[str, list[Columns]] = {sensor: [] for sensor in judging.plan.grids}
    with progress("Measuring PAC", len(work)) as update:
        for done, measured in enumerate(spread(_Measure(judging, policy), work)):
            for sensor, rows in measured.items():
                parts[sensor].append(rows)
            update(done + 1)
    return PacSample(policy, count, population, {sensor: joined(own) for sensor, own in parts.items()})


def _pieces(frames: Mapping[str, int], sample: np.ndarray) -> Iterator[_Piece]:
    """`sample` numbers the frames of all drives through."""
    names = list(frames)
    starts = np.cumsum([0, *frames.values()])
    drive = np.searchsorted(starts, sample, "right") - 1
    chosen = np.arange(len(sample)) % -(-len(sample) // _LIPSCHITZ_FRAMES) == 0
    for in_drive in np.split(np.arange(len(sample)), np.flatnonzero(np.diff(drive)) + 1):
        number = drive[in_drive[0]]
        for own in np.array_split(in_drive, -(-len(in_drive) // _PIECE)):
            yield _Piece(names[number], sample[own] - starts[number], chosen[own])


@dataclass
class _Measure:
    """Each worker loads the policy for itself, once."""

    judging: Judging
    policy: str

    @cached_property
    def _q(self) -> "QFunction":
        from duecare.validation.pac.regret import load_q

        return load_q(self.policy)

    def __call__(self, piece: _Piece) -> dict[str, Columns]:
        from duecare.validation.pac.regret import remembering

        judge = self.judging.of(piece.drive)
        q = remembering(self._q)  # the sensors share most of their true states
        return {sensor: self._measure(q, judge, sensor, piece) for sensor in self.judging.plan.grids}

    def _measure(self, q: "QFunction", judge: Judge, sensor: str, piece: _Piece) -> Columns:
        from duecare.validation.pac.regret import Regret, regret, sensitivity
        from duecare.validation.pac.states import States, road

        settings = self.judging.settings
        view = judge.view(sensor, self.judging.plan.thresholds_on(piece.drive)[sensor])
        states = States(judge.pairs(view), judge.danger)
        path = judge.drive.path
        covered = view.verdicts.covered

        @cache
        def regret_at(step: int) -> Regret:
            return regret(q, road(path, step, settings), *states.true_and_sensed(step))

        def lasts(step: int, epsilon: float) -> bool:
            earlier = range(step, step - settings.pac.lasting, -1)
            return all(at >= 0 and covered[at] and regret_at(at).value > epsilon for at in earlier)

        steps = piece.steps[covered[piece.steps]].tolist()
        epsilons = [epsilon for epsilon, _ in settings.pac.pairs]
        lasting = [[lasts(step, epsilon) for epsilon in epsilons] for step in steps]
        changes = np.full((len(steps), 2), np.nan)
        for row in np.flatnonzero(piece.for_lipschitz[covered[piece.steps]]):
            changes[row] = sensitivity(q, road(path, steps[row], settings), *states.true_and_moved(steps[row]))
        return {
            "drive": np.full(len(steps), piece.drive, object),
            "time": path.time[steps],
            "duration": np.full(len(steps), judge.duration),
            "regret": np.array([regret_at(step).value for step in steps], float),
            "names_ghost": np.array([regret_at(step).names_ghost for step in steps], bool),
            "lasts": np.array(lasting, bool).reshape(len(steps), len(epsilons)),
            "change": changes[:, 0],
            "error": changes[:, 1],
        }


def summarise_pac(sample: PacSample, settings: ValidationSettings, in_doubt: bool) -> PacSummary:
    """Nothing is met while the log is `in_doubt`."""
    sensors = {name: _summarise(rows, sample.population, settings, in_doubt) for name, rows in sample.sensors.items()}
    return {
        "policy": sample.policy,
        "frames": sample.frames,
        "lasting": settings.pac.lasting,
        "verdict": overall(sensor["verdict"] for sensor in sensors.values()),
        "sensors": sensors,
    }


def _summarise(rows: Columns, population: int, settings: ValidationSettings, in_doubt: bool) -> dict[str, Any]:
    values = rows["regret"]
    change, error = (rows[name][~np.isnan(rows["error"])] for name in ("change", "error"))
    slopes = change[error > 1e-9] / error[error > 1e-9]
    lipschitz = float(np.quantile(slopes, 0.95)) if len(slopes) else None
    # Each sampled frame stands for the time up to the next, so mistakes in neighbouring samples make one burst.
    duration = rows["duration"] * population / max(len(values), 1)
    timeline = Timeline(rows["time"], duration, settings.burst_gap, pd.factorize(rows["drive"])[0])
    pace = Pace.of(pd.Series(duration).value_counts().to_dict(), int(np.isnan(duration).sum()), settings.unseen_burst)

    def judge(mistaken: np.ndarray, delta: float) -> dict[str, Any]:
        if not len(mistaken):
            return {"count": 0, "rate": None, "lower": None, "upper": None, "verdict": NOT_ENOUGH_DATA}
        rate = pace.rate(timeline.count(mistaken, np.ones(len(mistaken), bool)))
        lower, upper = rate.lower(), rate.upper() or 1.0
        verdict = MET if upper <= delta and not in_doubt else NOT_MET if lower > delta else NOT_ENOUGH_DATA
        return {"count": rate.count, "rate": rate.rate, "lower": lower, "upper": upper, "verdict": verdict}

    pairs: list[dict[str, Any]] = []
    for (epsilon, delta), lasts in zip(settings.pac.pairs, rows["lasts"].T, strict=True):
        accuracy = epsilon / (2 * lipschitz) if lipschitz else None
        pairs.append(
            {"epsilon": epsilon, "delta": delta}
            | judge(values > epsilon, delta)
            | {"lasting": judge(lasts, delta)}
            | {"accuracy_needed": accuracy, "accurate_share": None if accuracy is None else np.mean(error <= accuracy)}
        )
    finite = values[np.isfinite(values)]
    return {
        "frames": len(values),
        "verdict": overall(pair["verdict"] for pair in pairs),
        "pairs": pairs,
        "regret": _quantiles(finite),
        "masked_in_truth": len(values) - len(finite),
        "names_ghost": int(rows["names_ghost"].sum()),
        "lipschitz": _quantiles(slopes) | {"frames": len(slopes)},
    }


def _quantiles(values: np.ndarray) -> dict[str, float | None]:
    levels = {"median": 0.5, "p95": 0.95, "max": 1.0}
    return {name: float(np.quantile(values, level)) if len(values) else None for name, level in levels.items()}
