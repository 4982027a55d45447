"""public.txt lists what programs may rely on. A line may be added, and never changed or removed.

To see today's list: python tests/formats/test_public_surface.py
"""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import typer
from pydantic import BaseModel

import duecare
from duecare.cli import app
from duecare.core.settings import flattened
from duecare.jobs.config import Config


def python_names():
    packages = [one.name for one in pkgutil.walk_packages(duecare.__path__, "duecare.") if one.ispkg]
    for package in map(import_module, ["duecare", *packages]):
        for name in getattr(package, "__all__", ()):
            yield from described(f"{package.__name__}.{name}", getattr(package, name))


def described(name, thing):
    yield name
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        yield from (f"{name}({field}=)" for field in thing.model_fields)
    elif callable(thing):
        for place, given in enumerate(inspect.signature(thing).parameters.values()):
            where = f"{place}: " if given.kind == given.POSITIONAL_OR_KEYWORD else ""
            yield f"{name}({where}{given.name}{'' if given.default is given.empty else '='})"
        for method, function in vars(thing).items() if inspect.isclass(thing) else ():
            if inspect.isroutine(function) and not method.startswith("_"):
                yield from described(f"{name}.{method}", getattr(thing, method))


def flags(command, name):
    for given in command.params:
        yield f"{name} {given.opts[0]}{' (required)' if given.required else ''}"
    for word, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{name} {word}")


def surface():
    environments = [name for name in gym.registry if name.startswith("duecare/")]
    settings = [f"--set {name}" for name in flattened(Config().model_dump())]
    return sorted({*python_names(), *flags(typer.main.get_command(app), "duecare"), *environments, *settings})


def test_the_public_surface_is_as_listed():
    listed, found = set(Path(__file__).with_name("public.txt").read_text().splitlines()), set(surface())
    assert not listed - found, "programs that use these would break"
    assert not found - listed, "add these to public.txt, if they are to work for ever"


if __name__ == "__main__":
    print(*surface(), sep="\n")
