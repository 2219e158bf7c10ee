"""Write a workspace from a few rows, and run the command line on it in this process.

    due = row(sku="A", quantity=15, due_date=week(2))
    shop = build(tmp_path, {"A": [0, 18]}, open_orders=[due])
    assert shop.run().ordered() == {"A": 3}

Unless a test says otherwise: today is Monday of week 1, demand is certain, nothing is in stock,
ordering is free, and supplier S sells everything at 10 and delivers on Mondays after 7 days.
"""

import csv
import io
import json
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from unittest import mock

import pandas as pd

TODAY = date(2026, 1, 5)
PARTIES = 'currency = "EUR"\nbuyer = { name = "Buyer", gln = "4012345000009" }\n'
# Rows dated after `as-of` are ignored, so sales and forecasts run on for tests of later weeks.
PAST_WEEKS, FUTURE_WEEKS = 26, 80

row = dict


def week(number, day=0):
    """Monday of a week, or `day` days later. Week 1 starts today."""
    return TODAY + timedelta(weeks=number - 1, days=day)


@dataclass(frozen=True)
class Outcome:
    """What one command did."""

    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)

    @property
    def files(self):
        """The order files that this command released."""
        return [Path(file) for file in self.json["files"]]

    def table(self, name):
        """A table of the run, such as `orders`, `plan` or `exceptions`."""
        assert self.status == 0, self.stderr
        return pd.read_parquet(Path(self.json["path"]) / f"{name}.parquet")

    def ordered(self):
        """The quantity of each SKU in orders.parquet."""
        return self.table("orders").groupby("sku")["quantity"].sum().to_dict()


def lotwise(*arguments, prefect=False):
    """Call the command line. Without `prefect`, a real run skips only the Prefect server."""
    from lotwise.flows import cli, launch

    engine = nullcontext() if prefect else mock.patch.object(launch, "tracked", launch.untracked)
    stdout, stderr = io.StringIO(), io.StringIO()
    with engine, redirect_stdout(stdout), redirect_stderr(stderr):
        status = cli.main([str(argument) for argument in arguments])
    return Outcome(status, stdout.getvalue(), stderr.getvalue())


@dataclass(frozen=True)
class Workspace:
    path: Path

    def write(self, **tables):
        """Replace tables. Each is a list of rows, a DataFrame or CSV text; None removes it."""
        (self.path / "inputs").mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            file = self.path / "inputs" / f"{name}.csv"
            if table is None:
                file.unlink(missing_ok=True)
            else:
                file.write_text(_as_csv(table), encoding="utf-8")
        return self

    def configure(self, settings):
        """Replace lotwise.toml."""
        (self.path / "lotwise.toml").write_text(settings, encoding="utf-8")
        return self

    def cli(self, *arguments):
        """`lotwise ARGUMENTS DIR --json`, as in `cli("approve", order_id)`."""
        first_flag = next((i for i, a in enumerate(arguments) if str(a).startswith("--")), None)
        flags = () if first_flag is None else arguments[first_flag:]
        return lotwise(*arguments[:first_flag], self.path, *flags, "--json")

    def run(self, *flags, as_of=TODAY):
        """A real run, which releases orders, unless `flags` has "--dry-run"."""
        return self.cli("run", "--as-of", as_of, *flags)

    def check(self, *flags, as_of=TODAY):
        return self.cli("check", "--as-of", as_of, *flags)

    def outbox(self):
        return sorted(file for file in (self.path / "outbox").rglob("*") if file.is_file())


def build(path, demand, settings=PARTIES, *, item=(), offer=(), supplier=(), **tables):
    """A workspace at `path`.

    `demand` maps a SKU, or a (SKU, location) pair, to a figure for every week or to a list for
    weeks 1, 2, ... with none after. `item`, `offer` and `supplier` are columns to set in every row
    of those tables, and `tables` replace whole tables.
    """
    series = [(_series(key), _weekly(figures)) for key, figures in demand.items()]
    skus = sorted({key["sku"] for key, _ in series})
    usual = {
        "sales": [
            row(date=week(number), **key, quantity=max(figures))
            for key, figures in series
            for number in range(1 - PAST_WEEKS, FUTURE_WEEKS)
        ],
        "forecasts": [
            row(**key, week=week(number), mean=mean, sd=0)
            for key, figures in series
            for number, mean in enumerate(figures, start=1)
        ],
        "stock": [row(**key, quantity=0) for key, _ in series],
        "items": [row(sku=s, holding_cost_per_year=1, order_cost=0) | dict(item) for s in skus],
        "offers": [row(sku=sku, supplier="S", unit_price=10) | dict(offer) for sku in skus],
        "suppliers": [
            row(supplier="S", name="Supplier", lead_time_days=7, delivery_days="Mon")
            | dict(supplier)
        ],
    }
    return Workspace(Path(path)).write(**usual | tables).configure(settings)


def _series(key):
    return row(sku=key) if isinstance(key, str) else row(sku=key[0], location=key[1])


def _weekly(figures):
    if isinstance(figures, int | float):
        return [figures] * FUTURE_WEEKS
    return [*figures, *[0] * (FUTURE_WEEKS - len(figures))]


def _as_csv(table):
    if isinstance(table, str):
        return table
    if isinstance(table, pd.DataFrame):
        return table.to_csv(index=False)
    text = io.StringIO()
    columns = list(dict.fromkeys(name for cells in table for name in cells))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue()
