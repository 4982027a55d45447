"""`duecare train` over several seeds and settings, each run in a folder of its own and all in one MLflow store."""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duecare.core.errors import InputError

if TYPE_CHECKING:
    from duecare.jobs.config import Config

FORMAT_VERSION = 1
_MOST_RUNS = 10_000


def combinations(seeds: str | None, sweeps: Sequence[str]) -> list[list[str]]:
    """The overrides of each run."""
    axes = {}
    for text in [*sweeps, *([f"training.seed={seeds}"] if seeds is not None else [])]:
        name, _, listed = (part.strip() for part in text.partition("="))
        values = [value.strip() for value in listed.split(",")]
        if not all(values) or len(set(values)) < len(values) or name in axes:
            raise InputError(
                f"expected a setting once, with different values, as in a.b=1,2; got {text!r}", field="--sweep"
            )
        axes[name] = [f"{name}={value}" for value in values]
    runs = [list(run) for run, _ in zip(product(*axes.values()), range(_MOST_RUNS + 1), strict=False)]
    if len(runs) > _MOST_RUNS:
        raise InputError(f"expected at most {_MOST_RUNS:,} runs", field="--sweep")
    return runs


def run_sweep(
    train: Callable[[Path, "Config"], dict[str, Any]], runs: Sequence[tuple[list[str], "Config"]], out: Path
) -> dict[str, Any]:
    """Each run is its changes and its settings. `train` must go on from a checkpoint, since a worker may die."""
    from duecare.core.files import write_json
    from duecare.core.parallel.workers import spread
    from duecare.core.progress import progress
    from duecare.reports.sweep.report import write_report

    pieces = [(folder, config) for folder, (_, config) in zip(folders(out, len(runs)), runs, strict=True)]
    rows = []
    with progress("Training", len(runs)) as update:
        for (changes, _), (folder, _), run in zip(
            runs, pieces, spread(lambda piece: train(*piece), pieces), strict=True
        ):
            facts = {name: run[name] for name in ("run_id", "seed", "steps", "seconds")}
            rows.append({"folder": folder.name, "changes": changes, **facts, **run["evaluation"]["policies"]})
            update(len(rows))
    summary = {"format_version": FORMAT_VERSION, "simulated": True, "scenario": run["scenario"], "run_id": None}
    summary |= {"tracking_uri": run["tracking_uri"], "steps": sum(row["steps"] for row in rows), "runs": rows}
    write_json(out / "summary.json", summary)
    write_report(summary, runs[0][1].model_dump(include={"sim", "training"}), out / "report.html")
    return summary


def folders(out: Path, count: int) -> list[Path]:
    return [out / f"run-{number}" for number in range(1, count + 1)]
