"""duecare.train"""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.core.files import write_json
from duecare.core.parallel.workers import spread
from duecare.envs.scenes.source import ScenarioArgument, scenario_text
from duecare.jobs.arguments import PathArgument, as_flag, as_path, as_text, optional_text
from duecare.jobs.config import Config, Overrides, listed_overrides, read_config, with_flags
from duecare.jobs.output import CHECKPOINTS, DESCRIPTION, WEIGHTS, check_writable, refuse_earlier
from duecare.jobs.result import REPORT, SUMMARY, Result, Written
from duecare.jobs.running import configured, working
from duecare.jobs.sweep import Sweep, combinations, folders, run_sweep
from duecare.tracking.store import resolve_uri
from duecare.training.names import CHECKPOINT

if TYPE_CHECKING:
    from duecare.models.qnet.own_network import OwnNetwork
    from duecare.training.summaries import TrainingSummary

_FILES = (SUMMARY, REPORT, WEIGHTS, DESCRIPTION, CHECKPOINT)


def train(
    scenario: ScenarioArgument,
    *,
    out: PathArgument,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int | None = None,
    seeds: Sequence[int] | str | None = None,
    sweep: Sweep | None = None,
    tracking_uri: str | None = None,
    sensing: PathArgument | None = None,
    resume: bool = False,
    workers: int | None = None,
    ray: str | None = None,
    config: PathArgument | None = None,
    settings: Overrides | None = None,
    overwrite: bool = False,
    network: "OwnNetwork | None" = None,
) -> Result:
    """Learn to drive under the shield, and compare the policy with IDM. The run is written in the folder `out`.

    The keywords are the flags of `duecare train`. `seeds=[0, 1]` and `sweep={"training.discount": [0.9, 0.99]}` make
    one run for each combination, in `out/run-1` and on. `load_policy` takes a run's folder.

    `network` is a `torch.nn.Module` of your own, or its class. It takes a batch of observations and returns a score
    for each choice of each factor of the action: shape (n, 84), or a tuple of (n, 16), (n, 60), (n, 5) and (n, 3).
    """
    scenario = scenario_text(scenario)
    tracking_uri = optional_text(tracking_uri, "tracking_uri")
    resume = as_flag(resume, "resume")
    folder = as_path(out, "out")
    can_resume = any(os.path.isfile(folder / name) for name in CHECKPOINTS)
    if not (as_flag(overwrite, "overwrite") or (can_resume and resume)):
        refuse_earlier(folder, can_resume)
    if minutes is not None and steps is not None:
        raise InputError("give --minutes or --steps, not both")
    if seed is not None and seeds is not None:
        raise InputError("give --seed or --seeds, not both")
    changes = combinations(seeds, sweep)
    flags: dict[str, object] = {} if minutes is None and steps is None else {"minutes": minutes, "steps": steps}
    flags |= {} if seed is None else {"seed": seed}
    if fixed := [name for name in flags if any(text.startswith(f"training.{name}=") for text in changes[0])]:
        raise InputError(f"another flag already settles training.{fixed[0]}", field="--sweep")

    if sensing is not None:
        settings = [*listed_overrides(settings), ("sim.sensing", as_text(sensing, "sensing"))]

    with configured(config, settings):
        runs = [(own, _with_budget(read_config(config, [*listed_overrides(settings), *own]), flags)) for own in changes]
        check_writable(folder)
        team = working(workers, ray)
        if not (changes[0] or ray):
            return _written(run_training(scenario, folder, runs[0][1], tracking_uri, resume, network), folder)
        places = folders(folder, len(runs)) if changes[0] else [folder]
        for place in () if resume else places:
            (place / CHECKPOINT).unlink(missing_ok=True)
        go_on = partial(_go_on, scenario, resolve_uri(tracking_uri, folder), network)
        with team:
            if changes[0]:
                return _written(run_sweep(go_on, runs, folder), folder, places)
            return _written(next(spread(partial(go_on, folder), [runs[0][1]])), folder)


def run_training(
    scenario: str,
    out: Path,
    config: Config,
    tracking_uri: str | None = None,
    resume: bool = False,
    network: "OwnNetwork | None" = None,
    changes: Sequence[str] = (),
) -> "TrainingSummary":
    """Train as `config.training` says, write policy, summary and report in `out`, and return the summary."""
    from duecare.reports.training.report import write_training_report
    from duecare.training.checkpoint import Recipe
    from duecare.training.run import Run

    recipe = Recipe(scenario=scenario, sim=config.sim, training=config.training)
    run = Run(recipe, out, tracking_uri, resume, network, changes)
    with run.tracker.running():
        run.train()
        summary = run.finish()
        write_json(out / SUMMARY, summary)
        write_training_report(out / REPORT, summary, run.recipe.model_dump(mode="json"))
        for name in (SUMMARY, REPORT):
            run.tracker.log_file(out / name)
    return summary


def _go_on(
    scenario: str,
    tracking_uri: str,
    network: "OwnNetwork | None",
    out: Path,
    config: Config,
    changes: Sequence[str] = (),
) -> "TrainingSummary":
    """A worker may die and be replaced, so its run starts from the checkpoint if there is one."""
    return run_training(scenario, out, config, tracking_uri, (out / CHECKPOINT).is_file(), network, changes)


def _with_budget(config: Config, flags: Mapping[str, object]) -> Config:
    """A budget in either unit replaces that of the settings."""
    if "steps" in flags:
        training = config.training.model_copy(update={"minutes": None, "steps": None})
        config = config.model_copy(update={"training": training})
    return with_flags(config, {f"--{name}": (f"training.{name}", value) for name, value in flags.items()})


def _written(summary: Mapping[str, object], out: Path, runs: Sequence[Path] = ()) -> Result:
    """A result whose `save` copies the run's files, all but the MLflow store."""
    files = [run / name for run in runs for name in _FILES] + [out / REPORT]
    files += [] if runs else [out / name for name in (WEIGHTS, DESCRIPTION, CHECKPOINT)]
    return Result(summary, files={file.relative_to(out).as_posix(): Written(file).write for file in files})
