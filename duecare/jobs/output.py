"""Where a job writes. It must be able to, and an earlier result there is replaced only if the user asks."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from duecare.core.errors import InputError
from duecare.jobs.arguments import PathArgument, as_flag, as_path
from duecare.training.names import CHECKPOINT

WEIGHTS = "policy.safetensors"
DESCRIPTION = "policy.json"
VIDEOS = {"gif": "episode.gif", "mp4": "episode.mp4"}
CHECKPOINTS = (CHECKPOINT, f"run-1/{CHECKPOINT}")  # of a run, and of a sweep
_RESULTS = (
    *("summary.json", "report.html", WEIGHTS, "map.json", "tracks.parquet", *CHECKPOINTS),
    f"train/{CHECKPOINT}",  # of a demo that was cut short
)


def claim(out: PathArgument, overwrite: bool) -> Path:
    """The folder `out`, once it is known that a result may be written there."""
    folder = as_path(out, "out")
    if not as_flag(overwrite, "overwrite"):
        refuse_earlier(folder)
    check_writable(folder)
    return folder


def refuse_earlier(out: Path, can_resume: bool = False) -> None:
    """Raise if a result is in the folder `out`."""
    refuse_files([out / name for name in _RESULTS], ", or --resume to go on with it" if can_resume else "")


def refuse_files(files: Sequence[Path], advice: str = "") -> None:
    """Raise if one of them exists."""
    if found := next((file for file in files if os.path.isfile(file)), None):
        problem = f"an earlier result is here; use another place, or add --overwrite to replace it{advice}"
        raise InputError(problem, file=found, field="--out")


def spare_training_runs(out: Path, policies: Sequence[str]) -> None:
    """Not even `overwrite` replaces the summary of the run that is being judged."""
    runs = {Path(name).resolve() for name in policies if os.path.isfile(Path(name) / "summary.json")}
    if out.resolve() in runs:
        raise InputError("would overwrite the training run's own summary; use another folder", file=out, field="--out")


def video_file(asked: str, out: Path) -> Path:
    """`asked` is gif, mp4 or the name of a file."""
    return out / VIDEOS[asked.lower()] if asked.lower() in VIDEOS else Path(asked)


def check_writable(out: Path) -> None:
    """Refuse a folder that cannot be written before the work, not after it."""
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"{nearest} is not a folder that can be written", file=out, field="--out")


@contextmanager
def disk_errors() -> Iterator[None]:
    """A full disk or a file that may not be read is the user's to mend, so it is reported as bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(error.strerror or str(error), file=error.filename) from error
