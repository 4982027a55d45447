"""The demo's front page, which compares the policies and links the other reports."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from markupsafe import Markup

from duecare.reports import validate_verdict
from duecare.reports.figures import BLUE, GREY, figure, svg
from duecare.reports.page import number, percent, write_page

_PANELS = {"return_mean": "Mean return", "success_rate": "Success", "accel_rms": "RMS acceleration (m/s²)"}


def verdict(summary: Mapping[str, Any]) -> str:
    policies, lead = summary["comparison"]["policies"], summary["comparison"]["differences"]["idm"]
    learned, interval = policies["learned"], lead["intervals"]["return_mean"]
    if interval and (interval[0] > 0 or interval[1] < 0):
        side = "higher" if interval[0] > 0 else "lower"
        standing = f"was {number(abs(lead['return_mean']))} {side} than"
    else:
        standing = "could not be told apart from"
    collisions, km = (sum(policy[name] for policy in policies.values()) for name in ("collisions", "km"))
    return (
        f"On {learned['episodes']:,} unseen simulated episodes the learned policy made its exit in "
        f"{percent(learned['success_rate'])}, and its mean return {standing} IDM's. The {len(policies)} policies drove "
        f"{number(km)} km with {collisions or 'no'} collision{'s' if collisions > 1 else ''}."
    )


def write_report(summary: Mapping[str, Any], mlflow_command: str, path: Path) -> None:
    write_page(
        path,
        "demo.html",
        title="Train, compare, validate",
        simulated=True,
        settings=summary["settings"],
        summary=summary,
        verdict=verdict(summary),
        sensing_verdict=validate_verdict.verdict(summary["validation"]),
        comparison=_comparison(summary["comparison"]["policies"]),
        mlflow_command=mlflow_command,
    )


def _comparison(policies: Mapping[str, Any]) -> Markup:
    with figure(9, 2.2) as drawn:
        panels = drawn.subplots(1, len(_PANELS), sharey=True)
        for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
            for row, policy in enumerate(policies.values()):
                colour = GREY if row else BLUE
                axes.plot(policy[key], row, "o", color=colour)
                if interval := policy["intervals"][key]:
                    axes.plot(interval, (row, row), color=colour)
            axes.set_title(title)
            axes.grid()
        panels[0].set_yticks(range(len(policies)), list(policies))
        panels[0].set_ylim(len(policies) - 0.5, -0.5)
        panels[1].xaxis.set_major_formatter("{x:.0%}")
        return svg(drawn, "Return, success and acceleration of each policy, with 95% intervals")
