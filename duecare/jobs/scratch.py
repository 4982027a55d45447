"""Room on disk for what does not fit in memory."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from duecare.core.errors import InputError
from duecare.core.files import remove_scratch

_UNFINISHED = ".scratch-validate"
_PROGRESS = "progress"
_WRITING = "writing"
_LOCK = "lock"
_RESULT = ("summary.json", "report.html", "evidence.zip", "critical_frames.csv")


@contextmanager
def scratch_under(out: Path | None) -> Iterator[Path]:
    """A hidden folder, removed afterwards. It is under `out`, since a cluster's workers can be made to see that.

    With no `out`, it is among the system's temporary files.
    """
    out = out or Path(tempfile.gettempdir())
    with _room_in(out), tempfile.TemporaryDirectory(prefix=".scratch-", dir=out, ignore_cleanup_errors=True) as scratch:
        yield Path(scratch).resolve()


class Unfinished:
    """The hidden folder of a validation. What is in `scratch` serves this run only."""

    def __init__(self, folder: Path) -> None:
        self.scratch = folder / "scratch"
        self.taken_up = False
        self._folder = folder

    def take_up(self) -> Path:
        """The folder that outlasts an interruption. From now on, bad input clears it too."""
        self.taken_up = True
        (self._folder / _PROGRESS).mkdir(exist_ok=True)
        return self._folder / _PROGRESS

    def begin_writing(self) -> None:
        """From now on a summary in `out` may be the half of this run's result."""
        (self._folder / _WRITING).touch()


def was_writing(out: Path) -> bool:
    """Whether a validation was cut short while it wrote its result there."""
    return os.path.isfile(out / _UNFINISHED / _WRITING)


@contextmanager
def unfinished_under(out: Path | None) -> Iterator[Unfinished]:
    """Like `scratch_under`, but the progress stays after an interruption or the loss of a worker."""
    if out is None:
        with scratch_under(None) as scratch:
            unfinished = Unfinished(scratch)
            unfinished.scratch.mkdir()
            yield unfinished
        return
    folder = out.resolve() / _UNFINISHED
    unfinished = Unfinished(folder)
    with _room_in(out), _alone_in(folder):
        shutil.rmtree(unfinished.scratch, ignore_errors=True)
        unfinished.scratch.mkdir()
        for name in _RESULT if was_writing(out) else ():
            remove_scratch(out / name)
        keep = False
        try:
            yield unfinished
        except BaseException as error:
            lost_workers = isinstance(error, InputError) and error.field in ("--workers", "--ray")
            keep = lost_workers or not (unfinished.taken_up and isinstance(error, InputError | OSError))
            raise
        finally:
            shutil.rmtree(unfinished.scratch, ignore_errors=True)
            if not keep:
                shutil.rmtree(folder / _PROGRESS, ignore_errors=True)
                (folder / _WRITING).unlink(missing_ok=True)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """The folder is this user's and this process's alone, and goes if nothing is left in it."""
    folder.mkdir(0o700, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder.parent) as own:  # a network disk may give this user another id
        if folder.is_symlink() or folder.stat().st_uid != os.fstat(own.fileno()).st_uid:
            raise InputError("this is not the folder of a run of your own; remove it", file=folder, field="--out")
    with (folder / _LOCK).open("ab") as lock:
        _lock(lock.fileno(), folder)
        try:
            yield
        finally:
            lock.close()
            with suppress(OSError):
                (folder / _LOCK).unlink()
                folder.rmdir()


def _lock(descriptor: int, folder: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):  # any other means that the file system has no locks
            raise InputError("another run is at work here", file=folder.parent, field="--out") from None


@contextmanager
def _room_in(out: Path) -> Iterator[None]:
    made = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        out.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError("there is no room for scratch files; use a larger disk", file=out, field="--out") from None
        if ".scratch-" in str(error) and isinstance(error, FileNotFoundError):
            problem = "a scratch file cannot be found; every worker must see this folder under the same path"
            raise InputError(problem, file=out, field="--out") from None
        raise
    finally:
        for folder in made:  # a run that wrote nothing leaves nothing
            with suppress(OSError):
                folder.rmdir()
