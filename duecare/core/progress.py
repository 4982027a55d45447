"""One progress bar for all long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_hidden = False


def hide_progress() -> None:
    """For a worker, whose bars would fight with its parent's."""
    global _hidden
    _hidden = True


@contextmanager
def progress(title: str, total: float | None, show: bool = True) -> Iterator[Callable[..., None]]:
    """Yields `update(done, note="")`. The bar goes to stderr, and only if that is a terminal."""
    console = Console(stderr=True)
    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()]
    columns.append(TextColumn("{task.fields[note]}", markup=False))
    with Progress(*columns, console=console, disable=not (show and console.is_terminal and not _hidden)) as bar:
        task = bar.add_task(title, total=total, note="")
        yield lambda done, note="": bar.update(task, completed=done, note=note)
