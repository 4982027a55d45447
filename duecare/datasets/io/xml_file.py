"""The one reader of XML. Whatever is wrong is named by file, line and field."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np
from lxml import etree

from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.core.text import beginning, read_text
from duecare.datasets.io.text_files import MOST_BYTES, code_page

Element: TypeAlias = etree._Element
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_LARGEST = 1e9  # no length, speed or count of steps is beyond this, and sums of squares stay finite


def _declared_encoding(path: Path) -> str | None:
    """Unless it is a form of Unicode, which the text has turned out not to be."""
    found = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", beginning(path))
    if found and not found[1].lower().startswith("utf"):
        with suppress(LookupError, ValueError):
            b"text".decode(found[1])
            return found[1]
    return None


class XmlFile:
    """A `field` is the tag of a child, or "@name" for an attribute."""

    def __init__(self, path: Path) -> None:
        self.path = path
        parser = etree.XMLParser(
            encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
        )
        note_input(path)
        text = read_text(path, MOST_BYTES, lambda: _declared_encoding(path) or code_page(path))
        # An editor that changes the encoding leaves the declaration as it was, and may put an empty line above it.
        text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, 1)
        try:
            self.root = etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            problem = " ".join(error.msg.split()).rsplit(", line", 1)[0]
            if re.search("amplification|Excessive depth|entity reference loop", problem):
                problem = "it is beyond the limits, which are 256 levels and no entities"
            raise InputError(f"is not well-formed XML: {problem}", file=path, line=error.lineno) from None
        declared = self.root.getroottree().docinfo.internalDTD
        if declared is not None and (entity := next(declared.iterentities(), None)) is not None:
            raise InputError("XML entities are not expanded; write their text out", file=path, field=entity.name)
        if self.root.tag.startswith("{"):
            for element in self.root.iter(etree.Element):
                element.tag = element.tag.rpartition("}")[2]

    def error(self, element: Element, field: str, problem: str) -> InputError:
        child = None if field.startswith("@") else element.find(field)
        line = (element if child is None else child).sourceline
        return InputError(problem, file=self.path, line=line, field=f"{element.tag}/{field}")

    def child(self, element: Element, tag: str) -> Element:
        found = next(element.iterchildren(tag), None)
        if found is None:
            raise self.error(element, tag, "this is missing")
        return found

    def text(self, element: Element, field: str, default: str | None = None) -> str:
        if field[0] == "@":
            found = element.get(field[1:])
        else:
            child = next(element.iterchildren(field), None)
            found = None if child is None else child.text
        if found and (found := found.strip()):
            return found
        if default is None:
            raise self.error(element, field, "this is missing")
        return default

    def number(self, element: Element, field: str, default: float | None = None) -> float:
        text = self.text(element, field, None if default is None else "")
        if not text and default is not None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) <= _LARGEST:
            raise self.error(element, field, f"expected a number within ±{_LARGEST:.0e}, got {text[:40]!r}")
        return value

    def positive(self, element: Element, field: str) -> float:
        if (value := self.number(element, field)) <= 0:
            raise self.error(element, field, f"expected a positive number, got {value:g}")
        return value

    def whole(self, element: Element, field: str, default: int | None = None) -> int:
        if (value := self.number(element, field, default)) % 1:
            raise self.error(element, field, f"expected a whole number, got {value:g}")
        return int(value)

    def point(self, element: Element) -> tuple[float, float]:
        return self.number(element, "x"), self.number(element, "y")

    def points(self, element: Element, least: int) -> np.ndarray:
        points = [self.point(point) for point in element.iterchildren("point")]
        if len(points) < least:
            raise self.error(element, "point", f"expected at least {least} points, got {len(points)}")
        return np.array(points)

    def by_id(self, *tags: str) -> dict[str, Element]:
        """The root's children with these tags."""
        found: dict[str, Element] = {}
        for element in self.root.iterchildren(*tags):
            if (name := self.text(element, "@id")) in found:
                raise self.error(element, "@id", f"line {found[name].sourceline} has the id {name!r} too")
            found[name] = element
        return found
