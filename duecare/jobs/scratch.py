"""Room on disk for what does not fit in memory."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from duecare.core.errors import InputError


@contextmanager
def scratch_under(out: Path | None) -> Iterator[Path]:
    """A hidden folder, removed afterwards. It is under `out`, since a cluster's workers can be made to see that.

    With no `out`, it is among the system's temporary files.
    """
    out = out or Path(tempfile.gettempdir())
    made = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".scratch-", dir=out, ignore_cleanup_errors=True) as scratch:
            yield Path(scratch).resolve()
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
