"""duecare simulate-log"""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from duecare.core.errors import InputError
from duecare.jobs.output import check_writable

if TYPE_CHECKING:
    from duecare.envs.settings import SimSettings
    from duecare.evaluation.settings import EvaluationSettings

DRIVES = 40


def simulate_log(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The log folder to write.")],
    drives: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="How many, each of a minute or less.")
    ] = DRIVES,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**20 - 1, help="Picks the drives and errors.")] = 0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a simulated log in --out.")] = False,
) -> None:
    """Write a log to try `validate` on: a simulated camera, radar and lidar on a motorway.

    Example: duecare simulate-log --out out/log
    """
    check_writable(out)
    if any(os.path.lexists(out / name) for name in ("ego.csv", "truth.csv", "log.json", "sensors")):
        if not _is_ours(out):
            raise InputError("would overwrite a log of your own; use another folder", file=out, field="--out")
        if not overwrite:
            problem = "an earlier log is here; use another place, or add --overwrite to replace it"
            raise InputError(problem, file=out, field="--out")

    from duecare.envs.settings import SimSettings
    from duecare.evaluation.settings import EvaluationSettings
    from duecare.reports.page import counted

    write_sensor_log(out, SimSettings(), EvaluationSettings(episodes=drives, seed=seed))
    print(f"Simulated {counted(drives, 'drive')} with a camera, a radar and a lidar.\nLog: {out}")


def _is_ours(folder: Path) -> bool:
    """Only a log that names its seed can be made again."""
    try:
        about = json.loads((folder / "log.json").read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(about, dict) and about.get("simulated") is True and "seed" in about


def write_sensor_log(folder: Path, sim: "SimSettings", size: "EvaluationSettings") -> None:
    """A sensor can only miss danger where there is some, so the log is driven in reckless traffic."""
    import pandas as pd

    from duecare.evaluation.episodes import run_episodes
    from duecare.models.baselines import Idm
    from duecare.sensing import simulate

    drives: list[pd.DataFrame] = []
    reckless = sim.model_copy(update={"traffic": "reckless"})
    run_episodes("highway", Idm(), reckless, size.episode_seeds(), on_tracks=drives.append, title="Driving the log")
    simulate.simulate_log(pd.concat(drives, ignore_index=True), folder, size.seed)
