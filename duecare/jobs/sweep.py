"""Training over several seeds and settings, each run in a folder of its own and all in one MLflow store."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.core.files import write_json
from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.jobs.arguments import as_text, python_value, wrong_type
from duecare.jobs.config import Config

if TYPE_CHECKING:
    from duecare.training.summaries import SweepRun, SweepSummary, TrainingSummary

Sweep = Mapping[str, Iterable[object]] | Sequence[str]  # values by `section.key`, or as `--sweep` takes them
FORMAT_VERSION = 1
_MOST_RUNS = 10_000


def combinations(seeds: Sequence[int] | str | None, sweep: Sweep | None) -> list[list[str]]:
    """The overrides of each run, as `section.key=value`."""
    listed = [] if sweep is None else list(_axes(sweep))
    if seeds is not None:
        listed.append(("training.seed", _as_texts(seeds, "seeds")))
    axes = {}
    for name, values in listed:
        if not (values and all(values)) or len(set(values)) < len(values) or name in axes:
            got = f"{name}={','.join(values)}"
            problem = f"expected a setting once, with different values, as in a.b=1,2; got {got!r}"
            raise InputError(problem, field="--sweep")
        axes[name] = [f"{name}={value}" for value in values]
    runs = [list(run) for run in islice(product(*axes.values()), _MOST_RUNS + 1)]
    if len(runs) > _MOST_RUNS:
        raise InputError(f"expected at most {_MOST_RUNS:,} runs", field="--sweep")
    return runs


def _axes(sweep: Sweep) -> Iterator[tuple[str, list[str]]]:
    if isinstance(sweep, Mapping):
        for name, values in sweep.items():
            yield as_text(name, "sweep", "the name of a setting"), _as_texts(values, "sweep")
    elif isinstance(sweep, list | tuple):
        for text in sweep:
            name, _, values = as_text(text, "sweep", "section.key=a,b").partition("=")
            yield name.strip(), _as_texts(values, "sweep")
    else:
        raise wrong_type(sweep, 'a dict such as {"training.discount": [0.9, 0.99]}', "sweep")


def _as_texts(values: object, field: str) -> list[str]:
    if isinstance(values, str):
        return [value.strip() for value in values.split(",")]
    if not isinstance(values, Iterable):
        raise wrong_type(values, "a list of values", field)
    plain = map(python_value, islice(values, _MOST_RUNS + 1))
    return [value if isinstance(value, str) else json.dumps(value, default=str) for value in plain]


def run_sweep(
    train: Callable[[Path, Config, list[str]], "TrainingSummary"], runs: Sequence[tuple[list[str], Config]], out: Path
) -> "SweepSummary":
    """Each run is its changes and its settings. `train` must go on from a checkpoint, since a worker may die."""
    from duecare.reports.sweep.report import write_report

    pieces = [
        (folder, config, changes) for folder, (changes, config) in zip(folders(out, len(runs)), runs, strict=True)
    ]
    rows: list[SweepRun] = []
    with progress("Training", len(runs)) as update:
        finished = spread(lambda piece: train(*piece), pieces)
        for (folder, _, changes), run in zip(pieces, finished, strict=True):
            policies = run["evaluation"]["policies"]
            rows.append(
                {
                    "folder": folder.name,
                    "changes": changes,
                    "run_id": run["run_id"],
                    "seed": run["seed"],
                    "steps": run["steps"],
                    "seconds": run["seconds"],
                    "learned": policies["learned"],
                    "idm": policies["idm"],
                }
            )
            update(len(rows))
    summary: SweepSummary = {
        "format_version": FORMAT_VERSION,
        "simulated": True,
        "scenario": run["scenario"],
        "run_id": None,
        "tracking_uri": run["tracking_uri"],
        "steps": sum(row["steps"] for row in rows),
        "runs": rows,
    }
    write_json(out / "summary.json", summary)
    write_report(summary, runs[0][1].model_dump(include={"sim", "training"}), out / "report.html")
    return summary


def folders(out: Path, count: int) -> list[Path]:
    return [out / f"run-{number}" for number in range(1, count + 1)]
