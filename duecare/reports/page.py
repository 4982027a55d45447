"""A template in, one self-contained offline HTML file out.

Its foot has duecare's version, the settings, and the SHA-256 of each file that was read. Past 300 files the list is
cut short. One hash covers them all, whatever their names and order:

    sha256sum FILES | cut -c1-64 | LC_ALL=C sort | sha256sum
"""

import hashlib
import math
import re
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from duecare.core.files import plain, write_text
from duecare.core.inputs import noted_inputs

UNDEFINED = "–"
_MOST_INPUTS = 300  # that are listed


def number(value: float | None, digits: int = 3) -> str:
    """A count in full, any other figure to `digits` significant digits, and a dash for an undefined one."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    whole = isinstance(value, int) or abs(float(f"{value:.{digits}g}")) >= 10**digits
    return f"{value:,.0f}" if whole else f"{value:.{digits}g}"


def percent(share: float | None, digits: int = 3) -> str:
    """A share from 0 to 1 as a percentage, and a dash for an undefined one."""
    return UNDEFINED if share is None or not math.isfinite(share) else number(100.0 * share, digits) + "%"


def with_code(text: str) -> Markup:
    """What stands between backticks is set as code. Everything is escaped."""
    parts = re.split("`([^`]+)`", text)
    return Markup().join(Markup("<code>{}</code>").format(part) if at % 2 else part for at, part in enumerate(parts))


def counted(count: int, noun: str) -> str:
    """Such as 'no drives', '1 drive' or '2 drives'."""
    return f"{number(count) if count else 'no'} {noun}{'s' if count > 1 else ''}"


_TEMPLATES = Environment(
    loader=PackageLoader("duecare", "reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(number=number, percent=percent)


def write_page(
    path: Path, template: str, *, title: str, simulated: bool, settings: Mapping[str, Any], **context: Any
) -> None:
    """Render a template that extends base.html and fills its `verdict` and `content` blocks."""
    inputs = noted_inputs()
    page = _TEMPLATES.get_template(template).render(
        title=title,
        simulated=simulated,
        settings=yaml.safe_dump(plain(settings), sort_keys=False, allow_unicode=True),
        version=metadata.version("duecare"),
        inputs=None if inputs is None else sorted(inputs.items()),
        inputs_hash=_hash_of_all(list((inputs or {}).values())),
        most_inputs=_MOST_INPUTS,
        **context,
    )
    write_text(path, page)


def _hash_of_all(hashes: list[str]) -> str:
    """It depends on what the files hold, and not on where they lie."""
    lines = "".join(f"{one}\n" for one in sorted(hashes))
    return hashes[0] if len(hashes) == 1 else hashlib.sha256(lines.encode()).hexdigest()


def fragment(template: str, **context: Any) -> Markup:
    """Part of a page, to hand to `write_page`."""
    return Markup(_TEMPLATES.get_template(template).render(**context))
