"""The manual's pages, and how to run its commands on a small budget."""

import re
from pathlib import Path
from typing import NamedTuple

import typer

from duecare.cli import app

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
RELEASED_PAGES = sorted((ROOT / "tests/formats/v1/manual").glob("*.md"))  # their examples alone
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


def _set(section, **values):
    return "".join(f" --set {section}.{name}={value}" for name, value in values.items())


_TRAINING = _set("training", worlds=10, warm_up_steps=0, batch_size=8, evaluations=0, evaluation_episodes=1)
_VALIDATION = _set("validation", **{"pac.frames": 2, "failures.episodes": 1, "failures.score_steps": 0})
# Appended to each command. Of a flag or setting that is given twice, the last counts.
SMALL = {
    "audit": "--workers 1",
    "evaluate": "--episodes 2 --workers 1",
    "map simulate": "--drives 3 --set map.simulation.length=200",
    "simulate-log": "--drives 2",
    "train": _TRAINING + " --workers 1",
    "validate": _VALIDATION + " --pac-frames 2 --workers 1",
}


class Block(NamedTuple):
    page: Path
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"


def blocks(page):
    text = page.read_text()
    found = [Block(page, text.count("\n", 0, one.start()) + 1, one[1] or "sh", one[2]) for one in FENCE.finditer(text)]
    assert 2 * len(found) == text.count("```") and "~~~" not in text, f"{page.name} has a block that was not found"
    return found


def commands(block):
    """The lines of a shell block, without their comments."""
    lines = (re.sub(r"(^|\s)#.*", "", line).strip() for line in block.text.replace("\\\n", " ").splitlines())
    return [line for line in lines if line]


def prose(page):
    return FENCE.sub("", page.read_text())


def shrunk(arguments):
    """A command's arguments, as one string, with a small budget."""
    flags = next((flags for name, flags in SMALL.items() if f"{arguments} ".startswith(f"{name} ")), "")
    if arguments.startswith("train "):  # --minutes cannot be overridden, and a resumed run needs more than it had
        arguments = re.sub(r"--minutes \S+", "", arguments)
        flags += " --steps 120" if "--resume" in arguments else " --steps 80"
        flags += " --seeds 0" if "--seeds" in arguments else ""
    return f"{arguments} {flags}"


def shrunk_python(code):
    """Code that calls `duecare.train`, with a small budget."""
    small = {"worlds": 10, "warm_up_steps": 0, "batch_size": 8, "evaluations": 0, "evaluation_episodes": 1}
    budget = f"steps=80, workers=1, settings={{'training': {small}}}"
    return re.sub(r"(duecare\.train\(.*)steps=\w+(, settings=\w+)?", rf"\1{budget}", code)


def find_command(words):
    """The command that `words` name, and the words that follow."""
    command = typer.main.get_command(app)
    while words and not words[0].startswith("-") and hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    return command, words
