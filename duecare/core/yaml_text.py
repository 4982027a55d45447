"""YAML within limits, and without YAML 1.1's surprises: 010 is ten, 1:30 is text, and every key is text."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from os import PathLike

import yaml

from duecare.core.errors import InputError

MOST_DEPTH = 20
MOST_VALUES = 20_000


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, object]:
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def number(self, node: yaml.ScalarNode) -> int | float | str:
        text = str(self.construct_scalar(node))
        if re.fullmatch(r"[-+]?[0-9]{1,100}", text):
            return int(text)
        return text if ":" in text or node.tag.endswith("int") else self.construct_yaml_float(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda loader, node: str(node.value))


def parse_yaml(text: str, source: str | PathLike[str]) -> tuple[object, yaml.Node | None]:
    """The content, and the tree of nodes that knows its lines."""
    text = text.replace("\xa0", " ")  # as in text copied from a web page
    try:
        _check_size(text, source)
        return yaml.load(text, _Loader), yaml.compose(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        advice = "; indent with spaces" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"not valid YAML: {error.problem}{advice}", file=source, line=line) from None
    except (yaml.YAMLError, ValueError, LookupError):
        raise InputError("not text that YAML can read; save it as plain UTF-8", file=source) from None


@dataclass
class _Collection:
    anchor: str | None
    values_before: int
    deepest: int


def _check_size(text: str, source: str | PathLike[str]) -> None:
    """Counts what the aliases would expand to, without expanding them."""
    anchors: dict[str | None, tuple[int, int]] = {}  # the values in each, and its depth
    opened: list[_Collection] = []
    count = 0
    for event in yaml.parse(text, _Loader):
        line = event.start_mark.line + 1 if event.start_mark else None
        depth = len(opened)
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            opened.append(_Collection(event.anchor, count, depth))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = opened.pop()
            depth = closed.deepest
            anchors[closed.anchor] = count - closed.values_before, depth - len(opened)
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == outer.anchor for outer in opened):
                raise InputError("an alias stands inside its own anchor", file=source, line=line)
            values, nested = anchors.get(str(event.anchor), (1, 0))
            count += values
            depth += nested
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        if opened:
            opened[-1].deepest = max(opened[-1].deepest, depth)
        if depth > MOST_DEPTH:
            raise InputError(f"is nested deeper than the limit of {MOST_DEPTH} levels", file=source, line=line)
        if count > MOST_VALUES:
            problem = f"holds more than the limit of {MOST_VALUES:,} values, counting each use of an alias"
            raise InputError(problem, file=source, line=line)
