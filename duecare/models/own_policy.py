"""A user's function `(observation, action_mask) -> action` as a policy."""

import importlib
import importlib.util
import inspect
import operator
import os
import reprlib
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from duecare.actions.mask import Mask, expand
from duecare.actions.scene import Scene
from duecare.actions.space import COUNT, Action
from duecare.core.errors import InputError
from duecare.core.files import split_at_colon
from duecare.core.inputs import note_input
from duecare.core.jit.records import Array
from duecare.envs.action_forms import FORMS, ActionForm

PolicyFunction: TypeAlias = Callable[[np.ndarray, np.ndarray], Any]


class OwnPolicy:
    """Checks each answer of a user's function, and reports an exception with the line that raised it."""

    def __init__(self, function: PolicyFunction, name: str, form: ActionForm = FORMS["discrete"]) -> None:
        self._form = form
        self._function = function
        self._name = name

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        return self.ask_each(observations, expand(masks))

    def ask_each(self, observations: np.ndarray, action_masks: np.ndarray) -> np.ndarray:
        """The simulator's code of one action for each row. The masks are flat, of shape (n, 14400)."""
        return np.array([self._ask(*state) for state in zip(observations.copy(), action_masks, strict=True)])

    def _ask(self, observation: np.ndarray, action_mask: np.ndarray) -> int:
        try:
            answer = self._function(observation, action_mask)
        except Exception as error:
            raise _failure(f"{self._name}(observation, action_mask)", error, _source_file(self._function)) from error
        with suppress(TypeError, InputError):
            if self._form.shape:
                return int(self._form.codes(answer)[0])
            if not isinstance(answer, bool) and 0 <= operator.index(answer) < COUNT:
                return operator.index(answer)
        got = " ".join(reprlib.repr(answer).split())
        problem = f"{self._name} must return {self._form.expected}, got {got}"
        if not self._form.shape and isinstance(answer, Action):
            problem += "; pass its factors to duecare.actions.encode"
        elif not self._form.shape and isinstance(answer, np.ndarray | list | tuple):
            problem += "; for factored or continuous actions, set `actions`"
        raise InputError(problem, field="policy")


def import_function(name: str) -> PolicyFunction:
    """`name` is module:function or file.py:function."""
    source, attribute = split_at_colon(name)
    if not source or not attribute:
        raise InputError(f"expected module:function or file.py:function, got {name!r}", field="policy")
    file = Path(source).resolve() if source.endswith(".py") else None
    if file and not file.is_file():
        raise InputError("no such file", file=source, field="policy")
    if (folder := str(file.parent) if file else os.getcwd()) not in sys.path:
        sys.path.append(folder)  # last, so that a user's random.py cannot stand in for a module that we import later
    try:
        module = _run_file(file) if file else importlib.import_module(source)
    except Exception as error:
        raise _failure(f"importing {source}", error, str(file) if file else None) from error
    if origin := getattr(module, "__file__", None):
        note_input(Path(origin))
    try:
        function = operator.attrgetter(attribute)(module)
    except AttributeError:
        raise InputError(f"{source} has no {attribute!r}", field="policy") from None
    if not callable(function):
        raise InputError(f"expected a function, but {name} is of type {type(function).__name__}", field="policy")
    return function


def _run_file(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"duecare_policy_{file.stem}", file)
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)  # dataclasses look their module up
    spec.loader.exec_module(module)
    return module


def _source_file(function: PolicyFunction) -> str | None:
    return getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)


def _failure(doing: str, error: Exception, own_file: str | None) -> InputError:
    """Points at the last line that ran in the user's file, or else at the one that raised."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename not in (__file__, importlib.__file__) and not frame.filename.startswith("<frozen")
    ]
    frames = [frame for frame in frames if frame.filename == own_file] or frames
    file, line = (frames[-1].filename, frames[-1].lineno) if frames else (None, None)
    problem = f"{doing} raised {type(error).__name__}: {' '.join(str(error).split())}"
    return InputError(problem, file=file, line=line, field="policy")
