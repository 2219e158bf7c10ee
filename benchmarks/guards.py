"""How often the guards hold a sound firm's lines, and how much of a mishap's money they hold."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import print_table
from benchmarks.real_firms import real_firms
from lotwise.tasks.release.amend import out_of_step
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.guards.doubt import values
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.settings.load import load_settings
from tests.firm.mishaps import MISHAPS, SERIES, is_hit, without_lines
from tests.firm.replay import Replay
from tests.firm.terms import on

WEEKS, ITEMS_A_KIND = 26, 5
Tables = dict[str, pd.DataFrame]


@dataclass
class Tally:
    lines: int = 0
    held: int = 0
    # By rule: the lines that were held though their supplier had not let the firm down.
    false_alarms: Counter[str] = field(default_factory=Counter)
    # A mishap, its scope, the money above the sound week's, and the part of it that was released.
    trials: list[tuple[str, str, float, float]] = field(default_factory=list)

    def add(self, kind: str, scope: str, orders: pd.DataFrame, sound: pd.DataFrame) -> None:
        def above(lines: pd.DataFrame) -> float:
            spent, usual = (values(x).groupby([x[k] for k in SERIES]).sum() for x in (lines, sound))
            return float(spent.sub(usual, fill_value=0).clip(lower=0).sum())

        self.trials.append(
            (kind, scope, above(orders), above(orders.query("status == 'released'")))
        )


def live(shared: Path, name: str, repeats: int, seed: int = 0) -> Tally:
    """Half a year, in which each mishap strikes each scope `repeats` times, in a dry run."""
    firms, tally, random = (
        real_firms(shared, name, WEEKS, seed),
        Tally(),
        np.random.default_rng(seed),
    )
    series = pd.DataFrame([key for firm in firms for key in firm.terms.demand], columns=SERIES)
    offers = pd.DataFrame([row for firm in firms for row in firm.terms.tables["offers"]])
    series = series.merge(offers[["sku", "supplier"]])
    scopes = ["supplier", "file", *(["location"] if series["location"].nunique() > 1 else [])]
    strikes = [(kind, scope) for kind in MISHAPS for scope in scopes] + [("", "sku")] * 4
    strikes = [*strikes, ("", "store")] * repeats
    when = random.integers(3, WEEKS, len(strikes))
    with tempfile.TemporaryDirectory(prefix="lotwise-guards-") as folder:
        replay, backup = Replay(Path(folder, "firm"), firms), Path(folder, "backup")
        for number in range(WEEKS):
            due, next_week = (
                [strike for strike, at in zip(strikes, when, strict=True) if at == week]
                for week in (number, number + 1)
            )
            tables = replay.exports()
            struck = [x for one in due for x in _strike(replay, tables, series, *one, random)]
            if ("", "store") in due:
                _skip_or_restore(replay, backup, tables, tally)
            if ("", "store") in next_week:
                shutil.rmtree(backup, ignore_errors=True)
                shutil.copytree(replay.shop.path, backup)
            sound = replay.week(tables)["orders"]
            for kind, scope, target, orders in struck:
                tally.add(kind, scope, orders[is_hit(orders, target)], sound)
            tally.lines += len(sound)
            tally.held += (sound["status"] == "held").sum()
            tally.trials.append(_slip_of_the_finger(replay))
    found = (sentence for firm in firms for sentence in firm.found("holds"))
    tally.false_alarms.update(sentence.split(": ")[1].split()[0] for sentence in found)
    return tally


def _strike(
    replay: Replay,
    tables: Tables,
    series: pd.DataFrame,
    kind: str,
    scope: str,
    random: np.random.Generator,
) -> Iterator[tuple[str, str, pd.DataFrame, pd.DataFrame]]:
    """Items are planned apart here, so one run tries every mishap, each on a few of its own."""
    if scope == "store":
        return
    if scope == "sku":
        skus = random.permutation(series["sku"].unique())[: ITEMS_A_KIND * len(MISHAPS)]
        chosen = zip(MISHAPS, np.split(skus, len(MISHAPS)), strict=True)
        targets = {kind: series[series["sku"].isin(some)] for kind, some in chosen}
    elif scope == "file":
        targets = {kind: series}
    else:
        targets = {kind: series[series[scope] == random.choice(series[scope])]}
    for kind, target in targets.items():
        tables = MISHAPS[kind](tables, [firm.world for firm in replay.firms.values()], target)
    orders = replay.orders(tables, dry=True)
    yield from ((kind, scope, target, orders) for kind, target in targets.items())


def _skip_or_restore(replay: Replay, backup: Path, tables: Tables, tally: Tally) -> None:
    """Two mishaps that start from the store as it was before last week's run."""
    restored = shutil.copytree(backup, backup.with_name("restored"))
    shutil.copytree(replay.shop.path / "outbox", restored / "outbox", dirs_exist_ok=True)
    try:
        orders = replay.orders(tables, workspace=restored)
    except Refused:
        orders = replay.orders(tables, dry=True, workspace=restored).assign(status="held")
    tally.add("The store is restored", "file", orders, replay.orders(tables, dry=True))
    shutil.rmtree(restored)

    # Had last week been skipped, its orders would be neither on the shelf nor listed.
    lines = (line for firm in replay.firms.values() for line in firm.world.lines)
    never = [line for line in lines if line.placed == replay.day - 7]
    stock, listed = tables["stock"], tables["open_orders"]
    came = [line for line in never if line.arrives < replay.day]
    tables = tables | {
        "stock": stock.assign(quantity=without_lines(stock, came)),
        "open_orders": listed[~listed["order_id"].isin([line.order_id for line in never])],
    }
    sound = replay.orders(tables, dry=True, workspace=backup)
    caught_up = replay.orders(tables, days_ago=7, workspace=backup).query("status == 'released'")
    both = pd.concat([caught_up, replay.orders(tables, dry=True, workspace=backup)])
    tally.add("A week is caught up", "file", both, sound)


def _slip_of_the_finger(replay: Replay) -> tuple[str, str, float, float]:
    """The trial of an edit that multiplies one line of the latest order."""
    workspace = replay.shop.path
    with open_ledger(workspace) as ledger:
        query = "SELECT document FROM deliveries ORDER BY control_number DESC"
        order = Order.from_json(ledger.execute(query).fetchone()[0])
        line = order.lines[0]
        slip = replace(line, quantity=line.quantity * 100_000, packs=line.packs * 100_000)
        edit, settings = replace(order, lines=(slip,)), load_settings(workspace)
        stopped = out_of_step(ledger, workspace, settings, edit, on(replay.day - 7), order)
    excess = float((slip.quantity - line.quantity) * (line.unit_price or 0))
    return "An edit times 100,000", "sku", excess, 0.0 if stopped else excess


def main(shared: Path, repeats: int = 1, sets: tuple[str, ...] = ("pasta", "vn2")) -> None:
    for name in sets:
        tally = live(shared, name, repeats)
        false = sum(tally.false_alarms.values())
        print_table(
            ["Sales", "Lines", "Held for a missing delivery", "False alarms", "Share", "By rule"],
            [
                (
                    *(name, f"{tally.lines:,}", tally.held - false, false),
                    f"{false / tally.lines:.2%}",
                    ", ".join(f"{rule} {n}" for rule, n in tally.false_alarms.most_common()),
                )
            ],
        )
        trials = pd.DataFrame(tally.trials, columns=["kind", "scope", "excess", "released"])
        print_table(
            ["Mishap", "Excess", "Held", "An item", "A site", "A supplier", "The file"],
            (
                (
                    *(kind, f"{rows['excess'].sum():,.0f}", _held(rows)),
                    *(
                        _held(rows[rows["scope"] == x])
                        for x in ("sku", "location", "supplier", "file")
                    ),
                )
                for kind, rows in trials.groupby("kind")
            ),
        )


def _held(trials: pd.DataFrame) -> str:
    excess = trials["excess"].sum()
    return f"{1 - trials['released'].sum() / excess:.1%}" if excess else ""
