"""duecare demo"""

import shlex
import sys
import time
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

import duecare
from duecare.cli.evaluate import run_evaluation
from duecare.cli.options import ConfigFile, Overrides
from duecare.cli.simulate_log import DRIVES, write_sensor_log
from duecare.cli.train import mlflow_hint, run_training
from duecare.jobs.output import check_writable

FORMAT_VERSION = 1
SCENARIO = "exit"
BASELINES = ("planner", "idm", "random")
_MINUTES = 1.5  # of training, which leaves room for a first compile within five minutes


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the reports go.  [default: out/demo, then out/demo-2]")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Train a policy, compare it with the baselines and validate three simulated sensors, in a few minutes.

    Example: duecare demo --out out/demo
    """
    from duecare.core.parallel.workers import use_workers
    from duecare.jobs.config import read_config

    settings = read_config(config, overrides)
    started = time.monotonic()
    fresh = (Path("out/demo" if number == 1 else f"out/demo-{number}") for number in count(1))
    out = out or next(folder for folder in fresh if not folder.exists())
    check_writable(out)
    if settings.training.minutes is None and settings.training.steps is None:
        settings = settings.model_copy(update={"training": settings.training.model_copy(update={"minutes": _MINUTES})})

    print(f"1/3 Training on {SCENARIO}, under the shield", flush=True)
    training = run_training(SCENARIO, out / "train", settings)

    from duecare.core.files import write_json
    from duecare.evaluation.comparison import compare
    from duecare.reports.demo import report
    from duecare.reports.validate.verdict import verdict

    print(
        f"2/3 Comparing with {', '.join(BASELINES)} on {len(settings.evaluation.episode_seeds())} unseen episodes",
        flush=True,
    )
    policies = {"learned": str(out / "train")} | {name: name for name in BASELINES}
    with use_workers():
        results = {name: run_evaluation(SCENARIO, [policies[name]], out / name, settings)[0] for name in policies}

    print("3/3 Validating a simulated camera, radar and lidar", flush=True)
    drives = settings.evaluation.model_copy(update={"episodes": min(settings.evaluation.episodes or DRIVES, DRIVES)})
    write_sensor_log(out / "simulated-log", settings.sim, drives)
    validation = duecare.validate(out / "simulated-log", config=settings, out=out / "validate", overwrite=True)

    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "simulated": True,
        "seconds": time.monotonic() - started,
        "training": training,
        "comparison": compare(results),
        "validation": validation,
        "reports": {name: f"{name}/report.html" for name in ("train", *policies, "validate")},
        "settings": settings.model_dump(),
    }
    mlflow = _mlflow_command(training["tracking_uri"])
    write_json(out / "summary.json", summary)
    report.write_report(summary, mlflow, out / "report.html")
    print(f"\n{report.verdict(summary)}\n{verdict(validation)}\n\nReports, which the first one links:")
    for page in ("report.html", *summary["reports"].values()):
        print(f"  {out / page}")
    print(f"\nTo open MLflow:\n  {mlflow}")


def _mlflow_command(tracking_uri: str) -> str:
    """It names this Python's own mlflow, since `make demo` does not put that on the PATH."""
    hint = mlflow_hint(tracking_uri)
    return f"{shlex.quote(sys.executable)} -m {hint}" if hint.startswith("mlflow ") else hint
