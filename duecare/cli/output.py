"""Where a command writes. It must be able to, and an earlier result there is replaced only if the user asks."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from duecare.core.inputs import noting_inputs
from duecare.jobs.output import CHECKPOINTS, refuse_earlier, video_file

_OVERWRITE = inspect.Parameter(
    "overwrite",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in --out.")],
)


def guarded(command: Callable[..., None], within: str | None = None) -> Callable[..., None]:
    """The command with the flag --overwrite. If it writes in a folder of --out, the argument `within` names that."""

    @wraps(command)
    def run(*, overwrite: bool = False, **given: Any) -> None:
        if (out := given["out"]) is not None:
            out = out / given[within] if within else out
            can_resume = "resume" in given and any(os.path.isfile(out / name) for name in CHECKPOINTS)
            if not (overwrite or (can_resume and given["resume"])):
                video = [video_file(given["video"], out)] if given.get("video") else []
                refuse_earlier(out, video, can_resume)
        from duecare.core.reading import using_file_settings
        from duecare.jobs.config import read_config

        files = read_config(given.get("config"), given.get("overrides")).files
        with noting_inputs(), using_file_settings(files):
            command(**given)

    signature = inspect.signature(command)
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), _OVERWRITE])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {"overwrite": _OVERWRITE.annotation}
    return run
