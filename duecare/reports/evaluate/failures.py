"""The episodes that failed, by cause, by place and by manoeuvre."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from duecare.evaluation.episodes import Evaluation, causes
from duecare.evaluation.intervals import proportion, values_and_intervals
from duecare.reports.page import fragment

_MOST_ROWS = 20


def section(result: Evaluation) -> Markup:
    table = result.episodes
    setbacks = table[table["collided"] | ~table["success"]].sort_values(["at_fault", "score"], ascending=[False, True])
    return fragment(
        "evaluate/failures.html",
        causes=causes(result),
        total=len(table) + result.undriven,
        groups={name: _groups(table, name) for name in ("place", "manoeuvre") if name in table},
        setbacks=setbacks.head(_MOST_ROWS).fillna({"case": ""}).to_dict("records"),
        setback_count=len(setbacks),
        left_out=result.left_out,
        most=_MOST_ROWS,
    )


def _groups(table: pd.DataFrame, column: str) -> list[dict[str, Any]]:
    """Those with the most failures first."""
    groups = []
    for name, rows in table.groupby(column):
        failed = rows["cause"][~rows["success"]].value_counts()
        groups.append(
            {
                "name": name,
                "episodes": len(rows),
                "failed": int(failed.sum()),
                "score": rows["score"].mean(),
                "cause": f"{failed.index[0]} ({failed.iloc[0]})" if len(failed) else "",
                **values_and_intervals({"success": proportion(int(rows["success"].sum()), len(rows))}),
            }
        )
    return sorted(groups, key=lambda group: -group["failed"])
