"""The PAC part of the validation report."""

from typing import Any

from markupsafe import Markup

from duecare.reports.page import fragment


def section(pac: dict[str, Any] | None) -> Markup:
    return fragment("validate/pac.html", pac=pac)
