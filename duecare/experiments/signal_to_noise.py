"""Is Q easier to learn over semantic actions than over accelerations, and is that semantics or only holding?

The gap is Q of the best action less Q of a rival. The noise is the standard deviation of that difference over the
seeds' networks. Agreement is how often another seed ranks the two steering choices the same way; a coin gets 50%.
Network, learner, shield, number of steps and discount per second are the same, so a run at 10 Hz sees a tenth of the
driving. Semantic actions bring eased pedals and a preference for the goal in hand, and part of their lead is that
smoother ride.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from duecare.actions import space
from duecare.actions.mask import expand
from duecare.actions.scene import Scene
from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.records import Array
from duecare.envs.sim.geometric import LATERAL_SHARES
from duecare.envs.sim.simulator import Simulator
from duecare.experiments.finding import (
    Curve,
    Figures,
    Finding,
    add_legend,
    against,
    over_seeds,
    plot_curves,
    plot_seeds,
    with_range,
)
from duecare.experiments.geometric import FIRST_LATERAL, GeometricPolicy, GeometricWorlds, geometric_masks
from duecare.experiments.runs import CURVE_EPISODES, Arm, Trained, train
from duecare.experiments.study import SCENARIO, Study
from duecare.models.qnet import factors
from duecare.models.qnet.policy import QPolicy
from duecare.reports.figures import BLUE, GREY, ORANGE, RED, SKY
from duecare.reports.page import number, percent

_ARMS = {
    "semantic held": (Arm(), BLUE),
    "semantic at 10 Hz": (Arm("semantic-10-hz", every_tick=True), SKY),
    "geometric held": (Arm("geometric-held", GeometricWorlds, GeometricPolicy), ORANGE),
    "geometric at 10 Hz": (Arm("geometric-10-hz", GeometricWorlds, GeometricPolicy, every_tick=True), RED),
}
_RIVALS = {"next_best": "Next-best action", "other_way": "Best that steers another way"}
_LATERAL = np.unravel_index(np.arange(space.COUNT), space.SHAPE)[0]
_SEMANTIC_WAY = _LATERAL // space.LANE_POSITIONS
_GEOMETRIC_WAY = np.sign(_LATERAL - FIRST_LATERAL - LATERAL_SHARES.index(0.0))
_SAMPLE_EVERY, _SAMPLES = 4.0, 6  # seconds, and states per episode


class _Result(NamedTuple):
    driving: Figures
    gaps: dict[str, Figures]  # by rival
    curves: list[Curve]


def run(study: Study) -> Finding:
    if study.seeds < 2:
        raise InputError("the noise in Q is measured between seeds, so give at least 2", field="--seeds")
    results: dict[str, _Result] = {}
    for name, (arm, _) in _ARMS.items():
        runs = train(study, arm)
        gaps = [_gaps(study, run, runs) for run in runs]
        results[name] = _Result(
            driving=over_seeds([study.measure(run.policy, run.ticks) for run in runs]),
            gaps={rival: over_seeds([row[rival] for row in gaps]) for rival in _RIVALS},
            curves=[run.curve for run in runs],
        )

    at_10_hz, held = (
        against(results[f"semantic {how}"].driving["return_mean"], results[f"geometric {how}"].driving["return_mean"])
        for how in ("at 10 Hz", "held")
    )

    return Finding(
        "Signal to noise",
        f"Semantic against geometric actions, the return is {at_10_hz}, "
        f"when deciding at 10 Hz. With both held it is {held}.",
        f"The same network and learner take the same number of steps on {SCENARIO}, under the shield. Held actions "
        f"last {study.training.ticks_per_step * TICK:g} s, in training and here. The discount is alike per "
        "second. The gap is Q of the best action less Q of a rival, in states that the policy drives into. The noise "
        "is the standard deviation of that same difference over the seeds' networks. Both are medians over states. To "
        "steer another way is to head for another lane, or to accelerate sideways with another sign. Brackets hold "
        "the range over seeds.",
        {name: {**result.driving, **result.gaps, "curves": result.curves} for name, result in results.items()},
        ["Actions", "Return", "Exits made", "RMS jerk"]
        + [f"{rival}: {what}" for rival in _RIVALS.values() for what in ("gap / noise", "other seeds agree")],
        [_row(name, result) for name, result in results.items()],
        lambda drawn: _draw(drawn, results),
    )


def _gaps(study: Study, run: Trained, runs: Sequence[Trained]) -> dict[str, dict[str, float]]:
    scenes, masks, observations = _visited(study, run)
    geometric = isinstance(run.policy, GeometricPolicy)
    allowed = expand(geometric_masks(cast("Array[Scene]", scenes)) if geometric else masks).view(bool)
    terms = np.array([QPolicy(each.network).terms(observations) for each in runs])
    own = [each is run for each in runs].index(True)
    values = np.where(allowed, factors.all_values(terms[own]), -np.inf)
    best = values.argmax(axis=1)
    way = _GEOMETRIC_WAY if geometric else _SEMANTIC_WAY
    rivals = {"next_best": np.arange(space.COUNT) != best[:, None], "other_way": way != way[best, None]}
    gaps = {}
    for name, eligible in rivals.items():
        rival = np.where(eligible, values, -np.inf).argmax(axis=1)
        differences = np.array([factors.values_of(each, best) - factors.values_of(each, rival) for each in terms])
        gaps[name] = gap_and_noise(differences[:, (eligible & allowed).any(axis=1)], own)
    return gaps


def gap_and_noise(differences: np.ndarray, own: int) -> dict[str, float]:
    """From Q(best) − Q(rival) of shape (networks, states), where network `own` chose the two actions."""
    gap = float(np.median(differences[own]))
    noise = float(np.median(differences.std(axis=0, ddof=1)))
    agreement = float((np.delete(differences, own, axis=0) > 0).mean())
    return {"gap": gap, "noise": noise, "ratio": gap / noise, "agreement": agreement}


def _visited(study: Study, run: Trained) -> list[np.ndarray]:
    """Scenes, masks and observations from the run's own driving."""
    seeds = study.episodes[:CURVE_EPISODES]
    samples = []
    sim = Simulator(SCENARIO, len(seeds), study.sim)
    for world, seed in enumerate(seeds):
        sim.reset(world, seed)
    for _ in range(_SAMPLES):
        for _ in range(max(round(_SAMPLE_EVERY / TICK / run.ticks), 1)):
            sim.step(run.policy.act(sim.scenes, sim.masks, sim.observations), run.ticks)
        live = ~(sim.episodes["terminated"] | sim.episodes["truncated"])
        samples.append((sim.scenes[live], sim.masks[live], sim.observations[live]))
    return [np.concatenate(parts, dtype=parts[0].dtype) for parts in zip(*samples, strict=True)]


def _row(name: str, result: _Result) -> list[str]:
    row = [name, with_range(result.driving["return_mean"]), percent(result.driving["success_rate"]["mean"], 2)]
    row.append(number(result.driving["jerk_rms"]["mean"], 2))
    for rival in _RIVALS:
        gap, noise, agreement = (result.gaps[rival][key]["mean"] for key in ("gap", "noise", "agreement"))
        row += [f"{number(gap, 2)} / {number(noise, 2)}", percent(agreement, 2)]
    return row


def _draw(drawn: Figure, results: dict[str, _Result]) -> None:
    curves, ratios = drawn.subplots(1, 2)
    for place, (name, (_, colour)) in enumerate(_ARMS.items()):
        plot_curves(curves, results[name].curves, "steps", "return_mean", colour, name)
        for column, rival in enumerate(_RIVALS):
            plot_seeds(ratios, column + 0.18 * (place - 1.5), results[name].gaps[rival]["ratio"], colour)
    curves.set(title="Return", xlabel="steps")
    curves.xaxis.set_major_formatter(EngFormatter(sep=""))
    ratios.axhline(1, color=GREY, linestyle=":")
    ratios.set(title="Gap in Q over the noise in it", xlim=(-0.5, 1.5), ylim=(0, None))
    ratios.set_xticks(range(len(_RIVALS)), _RIVALS.values())
    add_legend(drawn, curves)
