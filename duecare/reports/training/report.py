"""The report of a training run: its curves, and the final policy beside IDM."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, PercentFormatter

from duecare.reports.figures import BLUE, ORANGE, SKY, figure, svg
from duecare.reports.page import write_page
from duecare.training.summaries import TrainingSummary


def write_training_report(path: Path, summary: TrainingSummary, settings: Mapping[str, object]) -> None:
    """Write the run's page to `path`."""
    write_page(
        path,
        "training/report.html",
        title=f"Training on {summary['scenario']}",
        simulated=True,
        settings=settings,
        run=summary,
        **summary["evaluation"]["policies"],
        gain=summary["evaluation"]["differences"]["idm"],
        learning=_learning(summary),
        health=_health(summary["curve"]),
    )


def _learning(summary: TrainingSummary) -> Markup:
    evaluations = summary["evaluations"]
    idm = summary["evaluations_idm"]
    with figure(height=3.4) as drawn:
        returns, successes = drawn.subplots(1, 2)
        for axes, title, explored, evaluated in (
            (returns, "Return", "return", "return_mean"),
            (successes, "Success", "success_rate", "success_rate"),
        ):
            _plot(axes, summary["curve"], explored, title, color=SKY, label="while exploring")
            _plot(axes, evaluations, evaluated, title, color=BLUE, marker="o", label="on unseen episodes")
            axes.axhline(idm[evaluated], color=ORANGE, linestyle="--", label="IDM, on the same")
        successes.set_ylim(-0.03, 1.03)
        successes.yaxis.set_major_formatter(PercentFormatter(1))
        drawn.legend(*returns.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        return svg(drawn, "Return and success against training steps, beside IDM")


def _health(curve: Sequence[Mapping[str, float]]) -> Markup:
    titles = {"loss": "Loss", "exploration": "Exploration noise", "steps_per_second": "Steps per second"}
    with figure(height=2.4) as drawn:
        for axes, (name, title) in zip(drawn.subplots(1, 3), titles.items(), strict=True):
            _plot(axes, curve, name, title, color=BLUE)
            axes.set_ylim(bottom=0)
        return svg(drawn, "Loss, exploration noise and speed against training steps")


def _plot(
    axes: Axes,
    rows: Sequence[Mapping[str, float]],
    name: str,
    title: str,
    color: str,
    marker: str | None = None,
    label: str | None = None,
) -> None:
    rows = [row for row in rows if name in row]
    axes.plot([row["steps"] for row in rows], [row[name] for row in rows], color=color, marker=marker, label=label)
    axes.set(title=title, xlabel="steps")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(True, axis="y")
