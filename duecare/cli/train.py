"""duecare train"""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Ray, Workers
from duecare.cli.sweep import combinations, folders, run_sweep
from duecare.core.errors import InputError
from duecare.jobs.output import check_writable
from duecare.training.names import CHECKPOINT

if TYPE_CHECKING:
    from duecare.jobs.config import Config


def train(
    scenario: Annotated[
        str,
        typer.Option(
            metavar="S",
            help="Where to learn: exit, the path of recordings or a map, or a mix such as all,recordings/:2.",
        ),
    ],
    out: Out,
    minutes: Annotated[float | None, typer.Option(metavar="M", help="Wall-clock time to train.  [default: 2]")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="Decisions to train on, instead of a time.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="With --steps, fixes the result.  [default: 0]")] = None,
    seeds: Annotated[str | None, typer.Option(metavar="A,B", help="One run for each, in DIR/run-1 and on.")] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="SECTION.KEY=A,B", help="One run for each value. May be repeated, for every combination."),
    ] = None,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="The MLflow store.  [default: DIR/mlflow.db]")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from DIR's last checkpoint. A budget counts from the run's start.")
    ] = False,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Learn to drive under the shield, and compare the policy with IDM.

    \b
    Example:
      duecare train --scenario exit --minutes 2 --out out/exit
      duecare train --scenario exit --seeds 0,1 --sweep training.learning_rate=0.001,0.0003 --out out/sweep
    """
    if minutes is not None and steps is not None:
        raise InputError("give --minutes or --steps, not both")
    if seed is not None and seeds is not None:
        raise InputError("give --seed or --seeds, not both")
    flags: dict[str, Any] = {} if minutes is None and steps is None else {"minutes": minutes, "steps": steps}
    flags |= {} if seed is None else {"seed": seed}
    changes = combinations(seeds, sweep or ())
    if fixed := [name for name in flags if any(text.startswith(f"training.{name}=") for text in changes[0])]:
        raise InputError(f"another flag already settles training.{fixed[0]}", field="--sweep")
    runs = [(own, _configured(config, [*(overrides or ()), *own], flags)) for own in changes]
    check_writable(out)
    if not (changes[0] or ray):
        _tell(run_training(scenario, out, runs[0][1], tracking_uri, resume), out)
        return

    from duecare.core.parallel.workers import spread, use_workers
    from duecare.reports.sweep.report import verdict
    from duecare.tracking.store import resolve_uri

    uri = resolve_uri(tracking_uri, out)
    places = folders(out, len(runs)) if changes[0] else [out]
    for folder in () if resume else places:
        (folder / CHECKPOINT).unlink(missing_ok=True)

    def go_on(folder: Path, settings: "Config") -> dict[str, Any]:
        return run_training(scenario, folder, settings, uri, (folder / CHECKPOINT).is_file())

    with use_workers(workers, ray):
        if changes[0]:
            print(f"{verdict(run_sweep(go_on, runs, out))}\nReport: {out / 'report.html'}\nMLflow: {mlflow_hint(uri)}")
        else:
            _tell(next(spread(lambda settings: go_on(out, settings), [runs[0][1]])), out)


def _configured(file: Path | None, overrides: list[str], flags: dict[str, Any]) -> "Config":
    from duecare.core.settings import Key, build_settings
    from duecare.jobs.config import read_config
    from duecare.training.settings import TrainingSettings

    given = read_config(file, overrides)
    origins: dict[Key, tuple[str, None]] = {(name,): (f"--{name}", None) for name in flags}
    training = build_settings(TrainingSettings, given.training.model_dump() | flags, origins)
    return given.model_copy(update={"training": training})


def _tell(summary: dict[str, Any], out: Path) -> None:
    learned, idm = (summary["evaluation"]["policies"][name] for name in ("learned", "idm"))
    print(f"Trained for {summary['steps']:,} steps in {summary['seconds']:.0f} s.")
    print(
        f"Return on {learned['episodes']} unseen simulated episodes: "
        f"{learned['return_mean']:.2f}, against {idm['return_mean']:.2f} for IDM."
    )
    print(f"Report: {out / 'report.html'}")
    print(f"MLflow: {mlflow_hint(summary['tracking_uri'])}")


def run_training(
    scenario: str, out: Path, config: "Config", tracking_uri: str | None = None, resume: bool = False
) -> dict[str, Any]:
    """Train as `config.training` says, write policy, summary and report in `out`, and return the summary."""
    from duecare.core.files import write_json
    from duecare.reports.training.report import write_training_report
    from duecare.training.checkpoint import Recipe
    from duecare.training.run import Run

    run = Run(Recipe(scenario=scenario, sim=config.sim, training=config.training), out, tracking_uri, resume)
    with run.tracker.running():
        run.train()
        summary = run.finish()
        write_json(out / "summary.json", summary)
        write_training_report(out / "report.html", summary, run.recipe.model_dump(mode="json"))
        for name in ("summary.json", "report.html"):
            run.tracker.log_file(out / name)
    return summary


def mlflow_hint(tracking_uri: str) -> str:
    """The address to open, or the command that serves one."""
    served = tracking_uri.startswith(("http://", "https://"))
    return tracking_uri if served else f"mlflow ui --backend-store-uri {shlex.quote(tracking_uri)}"
