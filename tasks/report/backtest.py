"""A backtest's page: what each policy cost, and its curve of cost against fill rate."""

import json
from datetime import date
from pathlib import Path

import pandas as pd

from lotwise.tasks.report.page import write_page
from lotwise.tasks.report.reading import Row, records
from lotwise.tasks.workspace.history import SERIES

_POLICIES = {
    "lotwise": "Lotwise",
    "min-max": "Min/max",
    "min-max-tuned": "Min/max, tuned",
    "plan-once": "Planned once",
}
_COSTS = {
    "ordering": "Placing orders",
    "trucks": "Trucks",
    "premium": "Paid above the lowest price",
    "holding": "Holding stock",
    "waste": "Waste",
    "shortage": "Lost sales",
}
_MOST_ITEMS = 10


def write_backtest_report(folder: Path) -> Path:
    facts = json.loads((folder / "backtest.json").read_bytes())
    totals, curves, by_item = (
        pd.read_parquet(folder / f"{name}.parquet") for name in ("totals", "curves", "by_item")
    )
    rival = "min-max-tuned" if facts["tuned_min_max"] else "min-max"
    cheaper, dearer = _extremes(by_item, rival)
    return write_page(
        folder,
        "backtest.html",
        facts=facts,
        currency=facts["currency"],
        first_week=date.fromisoformat(facts["first_week"]),
        policies=_POLICIES,
        totals={row["policy"]: row for row in records(totals)},
        headings=["Over the counted weeks", *("#" + totals["policy"].map(_POLICIES))],
        costs={name: label for name, label in _COSTS.items() if totals[name].any()},
        points=records(curves),
        curves=_curves(curves),
        rival=rival,
        cheaper=cheaper,
        dearer=dearer,
        names={},
        several_sites=by_item["location"].nunique() > 1,
    )


def _curves(points: pd.DataFrame) -> list[Row]:
    """A chart takes one cost for each fill rate, so of equal fill rates the cheapest stands."""
    cheapest = points.groupby(["policy", "fill_rate"], as_index=False)["cost"].min()
    return [
        {"label": _POLICIES[name], "x": list(100 * rows["fill_rate"]), "y": list(rows["cost"])}
        for name, rows in cheapest.groupby("policy")
    ]


def _extremes(by_item: pd.DataFrame, rival: str) -> tuple[list[Row], list[Row]]:
    """The items on which Lotwise saved most against `rival`, and those on which it lost most."""
    ours, theirs = (
        by_item.loc[by_item["policy"] == name, [*SERIES, "cost", "fill_rate"]]
        for name in ("lotwise", rival)
    )
    both = ours.merge(theirs, on=SERIES, suffixes=("", "_rival"))
    both["saved"] = (both["cost_rival"] - both["cost"]).round(2)
    return (
        records(both[both["saved"] > 0].nlargest(_MOST_ITEMS, "saved")),
        records(both[both["saved"] < 0].nsmallest(_MOST_ITEMS, "saved")),
    )
