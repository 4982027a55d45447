"""The PAC part of the validation report."""

from markupsafe import Markup

from duecare.reports.page import fragment
from duecare.validation.schema import PacSummary


def section(pac: PacSummary) -> Markup:
    return fragment("validate/pac.html", pac=pac)
