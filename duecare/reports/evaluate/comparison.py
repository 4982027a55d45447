"""Several policies side by side, for the evaluation's report and the demo's."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import PercentFormatter

from duecare.evaluation.summaries import Comparison, EvaluationSummary
from duecare.reports.figures import BLUE, GREY, figure, svg
from duecare.reports.page import fragment, number

_PANELS: dict[Literal["return_mean", "success_rate", "accel_rms"], str] = {
    "return_mean": "Mean return",
    "success_rate": "Success",
    "accel_rms": "RMS acceleration (m/s²)",
}
_LONGEST_LABEL = 28


def standing(comparison: Comparison, other: str) -> str:
    """How the first policy's mean return stands to another's, as the predicate of a sentence."""
    lead = comparison["differences"][other]
    interval = lead["intervals"]["return_mean"]
    if interval and (interval[0] > 0 or interval[1] < 0):
        return f"was {number(abs(lead['return_mean']))} {'higher' if interval[0] > 0 else 'lower'} than"
    return "could not be told apart from"


def section(comparison: Comparison, reports: Mapping[str, str]) -> Markup:
    """`reports` holds the link to each policy's own report."""
    return fragment(
        "evaluate/comparison.html", comparison=comparison, reports=reports, chart=_chart(comparison["policies"])
    )


def _chart(policies: Mapping[str, EvaluationSummary]) -> Markup:
    with figure(9, 0.9 + 0.33 * len(policies)) as drawn:
        panels = drawn.subplots(1, len(_PANELS), sharey=True)
        for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
            for row, policy in enumerate(policies.values()):
                colour = GREY if row else BLUE
                axes.plot(np.array(policy[key], float), row, "o", color=colour)
                if interval := policy["intervals"][key]:
                    axes.plot(interval, (row, row), color=colour)
            axes.set_title(title)
            axes.grid()
        labels = [name if len(name) <= _LONGEST_LABEL else f"…{name[-_LONGEST_LABEL:]}" for name in policies]
        panels[0].set_yticks(range(len(policies)), labels)
        panels[0].set_ylim(len(policies) - 0.5, -0.5)
        panels[1].xaxis.set_major_formatter(PercentFormatter(1))
        return svg(drawn, "Return, success and acceleration of each policy, with 95% intervals")
