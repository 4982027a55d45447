"""Train, compare with the baselines and validate simulated sensors against a target, in a few minutes."""

import sys
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, cast

from duecare.core.files import write_json
from duecare.core.terminal import quoted
from duecare.jobs.config import Overrides
from duecare.jobs.evaluate import run_evaluation
from duecare.jobs.output import claim
from duecare.jobs.running import configured, working
from duecare.jobs.simulate_log import write_sensor_log
from duecare.jobs.train import run_training
from duecare.jobs.validate import validate
from duecare.tracking.store import mlflow_hint

if TYPE_CHECKING:
    from duecare.reports.demo.report import DemoSummary
    from duecare.validation.schema import ValidationSummary

FORMAT_VERSION = 1
SCENARIO = "exit"
BASELINES = ("planner", "idm", "random")
TARGET = "miss=0.01/frame"  # for the vote, unless the settings require others
_LOG_DRIVES = 100  # about an hour of driving, since half of that leaves such a target undecided
_MINUTES = 1.5  # of training, which leaves room for a first compile within five minutes


def demo(
    out: Path, *, config: Path | None, settings: Overrides | None, overwrite: bool, announce: Callable[[str], None]
) -> "DemoSummary":
    """Each step writes in a folder of `out`. `announce` gets a sentence as each begins."""
    started = time.monotonic()
    out = claim(out, overwrite)
    with configured(config, settings) as given:
        if given.training.minutes is None and given.training.steps is None:
            given = given.model_copy(update={"training": given.training.model_copy(update={"minutes": _MINUTES})})

        announce(f"1/3 Training on {SCENARIO}, under the shield")
        training = run_training(SCENARIO, out / "train", given)

        from duecare.evaluation.comparison import compare
        from duecare.reports.demo.report import write_report

        episodes = len(given.evaluation.episode_seeds())
        announce(f"2/3 Comparing with {', '.join(BASELINES)} on {episodes} unseen episodes")
        policies = {"learned": str(out / "train")} | {name: name for name in BASELINES}
        evaluations = {}
        with working(None):
            for name, policy in policies.items():
                evaluations[name], _ = run_evaluation(SCENARIO, {policy: policy}, given, out / name)

        announce("3/3 Validating a simulated camera, radar and lidar")
        drives = given.evaluation.model_copy(update={"episodes": min(episodes, _LOG_DRIVES)})
        write_sensor_log(out / "simulated-log", given.sim, drives)
        targets = given.validation.require or TARGET
        validation = validate(
            out / "simulated-log", require=targets, config=given, out=out / "validate", overwrite=True
        )

        summary: DemoSummary = {
            "format_version": FORMAT_VERSION,
            "simulated": True,
            "seconds": time.monotonic() - started,
            "training": training,
            "comparison": compare(evaluations),
            "validation": cast("ValidationSummary", validation),
            "reports": {name: f"{name}/report.html" for name in ("train", *policies, "validate")},
            "settings": given.model_dump(),
        }
        write_json(out / "summary.json", summary)
        write_report(summary, mlflow_command(training["tracking_uri"]), out / "report.html")
    return summary


def fresh_folder() -> Path:
    """out/demo, then out/demo-2 and on."""
    folders = (Path("out/demo" if number == 1 else f"out/demo-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def mlflow_command(tracking_uri: str) -> str:
    """It names this Python's own mlflow, since `make demo` does not put that on the PATH."""
    hint = mlflow_hint(tracking_uri)
    return f"{quoted(sys.executable)} -m {hint}" if hint.startswith("mlflow ") else hint
