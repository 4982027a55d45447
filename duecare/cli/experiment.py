"""duecare experiment"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Overrides
from duecare.cli.train import mlflow_hint
from duecare.core.errors import InputError
from duecare.experiments import NAMES
from duecare.jobs.output import check_writable

# These aids were tuned for one learner and one kind of action, and would tilt a comparison.
_UNAIDED = {"guided_share": 0.0, "jerk_stress": 1.0, "goal_stress": 1.0}


def experiment(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(NAMES)}.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The report goes in DIR/NAME. Experiments share the runs in DIR/runs.")
    ],
    steps: Annotated[int, typer.Option(metavar="N", min=1, help="Decisions to train on, per run.")] = 200_000,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Runs of each way to train.")] = 3,
    episodes: Annotated[int, typer.Option(metavar="N", min=1, max=2**16, help="Episodes to measure on.")] = 200,
    policy: Annotated[str, typer.Option(metavar="P", help="For truck and sensing, which do not train.")] = "pretrained",
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="The MLflow store.  [default: DIR/mlflow.db]")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Put one of the paper's claims to the test.

    Example: duecare experiment shield --out out/experiments
    """
    from duecare.jobs.config import Config, read_config

    if name not in NAMES:
        raise InputError(f"expected one of {', '.join(NAMES)}, got {name!r}", field="NAME")
    given = read_config(config, overrides)
    fixed = _UNAIDED | {"minutes": None, "steps": steps}
    for setting, value in fixed.items():
        if getattr(given.training, setting) not in (value, getattr(Config().training, setting)):
            problem = "an experiment trains for --steps, with no guidance and no stress, so leave this out"
            raise InputError(problem, field=f"training.{setting}")
    if not given.sim.shield:
        raise InputError("each experiment sets the shield itself", field="sim.shield")
    check_writable(out / name)

    from duecare.experiments.conduct import conduct
    from duecare.experiments.study import Study
    from duecare.tracking.store import resolve_uri

    training = given.training.model_copy(update=fixed)
    measured = given.evaluation.model_copy(update={"episodes": episodes}).episode_seeds()
    study = Study(out, resolve_uri(tracking_uri, out), given.sim, training, seeds, measured, policy)
    print(conduct(name, study).verdict)
    print(f"Report: {out / name / 'report.html'}\nMLflow: {mlflow_hint(study.tracking_uri)}")
