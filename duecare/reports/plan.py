"""What `plan` prints."""

from collections.abc import Sequence
from textwrap import fill

from duecare.sensing.vote import bound_factor
from duecare.validation.statistics.plan import chance_of_no_error, plans
from duecare.validation.statistics.targets import Target

_WIDTH = 100
_MILES_PER_HOUR = 30  # the paper's


def describe(targets: Sequence[Target], subsystems: int, cs: Sequence[float], hz: float, burst: int) -> str:
    """How much data each target takes, with and without fusion.

    `cs` are the values of the dependence factor c to assume, `hz` is the frame rate, and `burst` is the number of
    frames that one error lasts.
    """
    tables = [_table(target, subsystems, cs, 3600 * hz, burst) for target in targets]
    fusion = "Fewer than three subsystems have no bound in c and p, so counting is the only way."
    if factor := bound_factor(subsystems):
        fusion = (
            f"* Rests on an assumed c. If the miss and ghost rates of {subsystems} subsystems are each at most "
            f"p, their vote errs at most at {factor:g}cp², so only p has to be shown. So little data cannot confirm "
            "c: that takes about as much as counting. Even unrelated sensors have c near 1/P(danger), not 1, because "
            "they can miss only in the same dangerous frames. `duecare validate` measures it."
        )
    notes = [
        "The paper counts 1/rate examples. 95% confidence takes three times as many independent frames, all free of "
        f"error, and {burst:,} times that if errors come in bursts of {burst:,} frames.",
        fusion,
        _lemma(targets[-1], 3600 * hz),
    ]
    return "\n\n".join([*tables, *(fill(note, _WIDTH) for note in notes)])


def _table(target: Target, subsystems: int, cs: Sequence[float], per_hour: float, burst: int) -> str:
    rate = target.per_frame(per_hour) or 0.0
    other = f"{rate * per_hour:.3g} per hour" if target.unit == "frame" else f"{rate:.3g} per frame"
    rows = [["", "Rate to show", "1/rate", "Frames, 95%", "Hours", "Hours, bursts"]]
    for plan in plans(rate, subsystems, cs):
        figures = (plan.rate, 1 / plan.rate, plan.frames(), plan.frames() / per_hour, plan.frames(burst) / per_hour)
        rows.append(["Without fusion" if plan.c is None else f"Fusion, c = {plan.c:g} *", *map(_figure, figures)])
    lines = [f"{name:<22}" + "".join(f"{cell:>15}" for cell in cells) for name, *cells in rows]
    return "\n".join(
        [f"Target: {target.rate:g} per {target.unit}, or {other} at {per_hour:,.0f} frames an hour", *lines]
    )


def _lemma(target: Target, per_hour: float) -> str:
    rate = target.per_frame(per_hour) or 0.0
    hours = 1 / rate / per_hour
    return (
        "Why counting miles cannot work: the paper's lemma says that after 1/p examples, a system that errs at a rate "
        "p under 0.1 has shown no error with probability at least e⁻² = 13.5%, and so looks like one that never errs. "
        f"At {target.rate:g} per {target.unit} that is {_figure(hours)} hours, or {_figure(hours * _MILES_PER_HOUR)} "
        f"miles at {_MILES_PER_HOUR} mph, and the probability is {chance_of_no_error(rate, 1 / rate):.0%}. "
        "Every change to the system starts the count again."
    )


def _figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}" if 0.01 <= value < 1e4 else f"{value:.1e}"
