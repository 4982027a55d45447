"""A simulated sensor log, to try `validate` on."""

import json
import os
from pathlib import Path

import pandas as pd

from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.evaluation.settings import EvaluationSettings
from duecare.jobs.output import check_writable, refuse_files

_FILES = ("log.json", "ego.csv", "truth.csv", "sensors")


def simulate_log(out: Path, *, drives: int, seed: int, overwrite: bool) -> None:
    """Write a log folder of a simulated camera, radar and lidar on a motorway."""
    check_writable(out)
    if any(os.path.lexists(out / name) for name in _FILES) and not _is_ours(out):
        raise InputError("would overwrite a log of your own; use another folder", file=out, field="--out")
    if not overwrite:
        refuse_files([out / name for name in _FILES])
    write_sensor_log(out, SimSettings(), EvaluationSettings(episodes=drives, seed=seed))


def _is_ours(folder: Path) -> bool:
    """Only a log that names its seed can be made again."""
    try:
        about = json.loads((folder / "log.json").read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(about, dict) and about.get("simulated") is True and "seed" in about


def write_sensor_log(folder: Path, sim: SimSettings, size: EvaluationSettings) -> None:
    """A sensor can only miss danger where there is some, so the log is driven in reckless traffic."""
    from duecare.evaluation.episodes import run_episodes
    from duecare.models.baselines import Idm
    from duecare.sensing import simulate

    drives: list[pd.DataFrame] = []
    reckless = sim.model_copy(update={"traffic": "reckless"})
    run_episodes("highway", Idm(), reckless, size.episode_seeds(), on_tracks=drives.append, title="Driving the log")
    simulate.simulate_log(pd.concat(drives, ignore_index=True), folder, size.seed)
