"""Put the policies side by side, and write the backtest's folder."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from lotwise.tasks.backtest import costs
from lotwise.tasks.backtest.min_max import MinMax, Tuned
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.planning import planned_once, replanned, with_risk
from lotwise.tasks.backtest.trial import Trial
from lotwise.tasks.workspace.catalogue.terms import Catalogue

# The points of a policy's curve, as multiples of the odds of a shortage that the targets allow.
_RISKS = {"as stated": 1.0, "lower targets": 3.0, "higher targets": 1 / 3}
_CURVE_Z = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0)
TUNED = "min-max-tuned"


@dataclass(frozen=True)
class Comparison:
    """`weeks`, `by_item`, `totals` and `curves`, and the facts of backtest.json."""

    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any]


def at_other_targets(past: Past) -> list[dict[str, float]]:
    """The rest of Lotwise's curve. It is half of the work, and can be done elsewhere."""
    return [_total(trial) for trial in replanned(past, _versions(past)[1:])]


def _versions(past: Past) -> list[Catalogue]:
    return [past.catalogue if r == 1 else with_risk(past.catalogue, r) for r in _RISKS.values()]


def compare(
    past: Past,
    week_done: Callable[[], None],
    elsewhere: Callable[[], list[dict[str, float]]] | None = None,
) -> Comparison:
    """`elsewhere` waits for `at_other_targets`, if another process is at work on it."""
    catalogues = _versions(past)
    planned = {
        "lotwise": replanned(past, catalogues[:1] if elsewhere else catalogues, week_done),
        "plan-once": planned_once(past, catalogues),
    }
    rule, ours = MinMax(past), planned["lotwise"][0]
    trials = {"lotwise": ours, "min-max": rule.as_installed(), "plan-once": planned["plan-once"][0]}
    # The tuned rule has seen the future, so its weeks are no record of decisions.
    weeks = _stacked({name: trial.weeks_table() for name, trial in trials.items()})
    if tuned := rule.tuned(_total(ours)["fill_rate"]):
        trials[TUNED] = tuned.trial

    by_item = {name: costs.by_item(trial) for name, trial in trials.items()}
    totals = {name: costs.total(table) for name, table in by_item.items()}
    of_rule = _rule_curve(rule, tuned)
    at_targets = {name: [_total(trial) for trial in some] for name, some in planned.items()}
    at_targets["lotwise"] += elsewhere() if elsewhere else []
    points = [
        {"policy": name, "setting": setting, **total}
        for name, versions in at_targets.items()
        for setting, total in zip(_RISKS, versions, strict=True)
    ]
    curves = pd.DataFrame([*points, *of_rule]).sort_values(["policy", "fill_rate"])
    tables = {
        "weeks": weeks.assign(week=weeks["week"].dt.date),
        "by_item": _stacked(by_item),
        "totals": _stacked({name: pd.DataFrame([row]) for name, row in totals.items()}),
        "curves": curves[["policy", "setting", "cost", "fill_rate", "stock"]],
    }
    return Comparison(tables, _facts(past, totals, tuned))


def save(comparison: Comparison, workspace: Path) -> Path:
    """Into a new folder of the workspace's `backtests`."""
    stem = f"{comparison.facts['first_week']}-{comparison.facts['weeks']}w"
    folders = (workspace / "backtests" / f"{stem}-{number}" for number in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir(parents=True)
    for name, table in comparison.tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    (folder / "backtest.json").write_text(json.dumps(comparison.facts, indent=1), encoding="utf-8")
    return folder


def _total(trial: Trial) -> dict[str, float]:
    return costs.total(costs.by_item(trial))


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["policy"]).reset_index("policy").reset_index(drop=True)


def _rule_curve(rule: MinMax, tuned: Tuned | None) -> list[dict[str, Any]]:
    window = tuned.window if tuned else MinMax.USUAL_WINDOW
    trials = {z: rule.play(window, z) for z in _CURVE_Z} | ({tuned.z: tuned.trial} if tuned else {})
    return [
        {"policy": "min-max", "setting": f"{window} weeks, z = {z:.2f}", **_total(trial)}
        for z, trial in trials.items()
    ]


def _facts(past: Past, totals: dict[str, dict[str, float]], tuned: Tuned | None) -> dict[str, Any]:
    policies, yardstick = dict(totals), totals.get(TUNED)
    policies.pop(TUNED, None)
    has_cost = yardstick is not None and yardstick["cost"] > 0
    return {
        "first_week": past.first_week.isoformat(),
        "weeks": past.weeks,
        "warm_up_weeks": past.warm_up_weeks,
        "items": len(past.catalogue.items),
        "currency": past.settings.currency,
        "policies": policies,
        "tuned_min_max": tuned and {"window": tuned.window, "z": tuned.z, **totals[TUNED]},
        "saving": 1 - totals["lotwise"]["cost"] / totals[TUNED]["cost"] if has_cost else None,
        "notes": _notes(past, tuned),
    }


def _notes(past: Past, tuned: Tuned | None) -> list[str]:
    """What would flatter or wrong a policy in this workspace."""
    items, offers = past.catalogue.items, past.catalogue.offers
    left_out = {fault.sku for fault in past.faults if fault.severity == "error"}
    notes = {
        "No setting of min/max reaches Lotwise's fill rate, so there is no tuned rule.": not tuned,
        f"{len(left_out):,} SKUs with an error in their terms are left out.": bool(left_out),
        "Min/max is not held to the budgets or the minimum order values; Lotwise is.": (
            items["budget"].notna().any() or (offers["min_order_value"] > 0).any()
        ),
        "Your own forecasts count as known from the first week.": len(past.inputs.forecasts) > 0,
        "Demand is what was sold, so sales that you lost at the time are not in it.": True,
    }
    defaults = [fault.problem for fault in past.faults if fault.kind == "default_used"]
    return [note for note, applies in notes.items() if applies] + defaults
