"""Matplotlib figures as inline SVG, in one style."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = PALETTE
INK, GREY, PALE = "#1c2430", "#66707e", "#e3e7ec"

_STYLE: Any = {
    "text.parse_math": False,  # a user's "$" stays a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "duecare",
    "font.size": 10,
    "text.color": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
}


@contextmanager
def figure(width: float = 9.0, height: float = 3.0) -> Iterator[Figure]:
    """A figure, in inches, to draw on and pass to `svg` inside the block.

    Mathtext is off, so give a logarithmic axis a plain formatter: `axis.set_major_formatter("{x:g}")`.
    """
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width, height), layout="constrained")


def svg(drawn: Figure, description: str) -> Markup:
    """Markup for a template. `description` is what a screen reader says."""
    text = io.StringIO()
    with matplotlib.rc_context(_STYLE):
        drawn.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    _, _, body = text.getvalue().partition("<svg")
    return Markup('<svg role="img" aria-label="{}"').format(description) + Markup(body)
