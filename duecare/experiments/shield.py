"""What does the shield cost or save in training?"""

from typing import Literal, TypedDict

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from duecare.experiments.finding import (
    Curve,
    Figures,
    Finding,
    add_legend,
    compared,
    over_seeds,
    plot_curves,
    plot_seeds,
    with_range,
)
from duecare.experiments.runs import Arm, train
from duecare.experiments.study import SCENARIO, Study
from duecare.reports.figures import BLUE, RED
from duecare.reports.page import number, percent

_ARMS = {"trained with the shield": (Arm(), BLUE), "trained without": (Arm("unshielded", shield=False), RED)}
_Driving = Literal["driven with it", "driven without"]
_DRIVING: tuple[_Driving, ...] = ("driven with it", "driven without")
_Result = TypedDict(
    "_Result", {"learning": Figures, "curves": list[Curve], "driven with it": Figures, "driven without": Figures}
)


def run(study: Study) -> Finding:
    results: dict[str, _Result] = {}
    for name, (arm, _) in _ARMS.items():
        runs = train(study, arm)
        results[name] = {
            "learning": over_seeds([run.curve[-1] for run in runs]),
            "curves": [run.curve for run in runs],
            "driven with it": over_seeds([study.measure(run.policy, shield=True) for run in runs]),
            "driven without": over_seeds([study.measure(run.policy, shield=False) for run in runs]),
        }
    guarded, free = results.values()
    ours = guarded["driven with it"]["return_mean"]
    theirs = free["driven without"]["return_mean"]
    return Finding(
        "The shield",
        f"A run has {number(guarded['learning']['collisions']['mean'])} collisions while learning with the shield, and "
        f"{number(free['learning']['collisions']['mean'])} without. Each driven as it was trained, the shielded policy "
        f"returns {number(ours['mean'])} against {number(theirs['mean'])}: {compared(ours, theirs)}.",
        f"Both take the same number of steps on {SCENARIO}, and then decide every 0.1 s. Without the shield there is "
        "no RSS mask and no enforcement. The observation still says what RSS demands, and the other drivers still obey "
        "it. Brackets hold the range over seeds.",
        results,
        ["Policy", "Collisions while learning", "In episodes", "Return", "Episodes with a collision"],
        [_row(name, driving, result) for name, result in results.items() for driving in _DRIVING],
        lambda drawn: _draw(drawn, results),
    )


def _row(name: str, driving: _Driving, result: _Result) -> list[str]:
    learning = result["learning"]
    figures = result[driving]
    return [
        f"{name}, {driving}",
        with_range(learning["collisions"]),
        number(learning["episodes"]["mean"]),
        with_range(figures["return_mean"]),
        with_range(figures["collision_rate"], lambda share: percent(share, 2)),
    ]


def _draw(drawn: Figure, results: dict[str, _Result]) -> None:
    collisions, curves, finals = drawn.subplots(1, 3)
    for place, (name, (_, colour)) in enumerate(_ARMS.items()):
        plot_curves(collisions, results[name]["curves"], "steps", "collisions", colour, name)
        plot_curves(curves, results[name]["curves"], "steps", "return_mean", colour, name)
        for column, driving in enumerate(_DRIVING):
            plot_seeds(finals, column + 0.3 * (place - 0.5), results[name][driving]["return_mean"], colour)
    for axes, title in ((collisions, "Collisions so far"), (curves, "Return while learning")):
        axes.set(title=title, xlabel="steps")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    finals.set(title="Final return", xlim=(-0.5, 1.5))
    finals.set_xticks(range(len(_DRIVING)), list(_DRIVING))
    add_legend(drawn, curves)
