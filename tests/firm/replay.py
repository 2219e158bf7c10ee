"""Run some firms week by week through the real pipeline, guards and ledger, in one workspace.

Only Prefect's tracking and the report are left out.
"""

import csv
import shutil
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from lotwise.flows import launch, pipeline
from lotwise.models.common.result import Result
from lotwise.models.joint import auto, outcome
from lotwise.tasks.workspace.outputs import read_table
from tests.firm import checks
from tests.firm.books import Books
from tests.firm.buyer import Buyer
from tests.firm.terms import Terms, generate, on
from tests.firm.world import POUND, Conduct, World
from tests.workspaces import PARTIES, Workspace

# The rules that refuse a whole run are off: one firm's week must not stop the others'.
SETTINGS = f"""{PARTIES}
run.workers = 1
guards = {{ sales_changed = false, stock_changed = false, items_vanished = false }}
"""
UNRELIABLE = Conduct(late=0.2, most_days_off=9, short=0.1, refused=0.03, count_error=0.03)
_OF_A_RUN = ("orders", "holds", "supply", "reasons", "items", "exceptions", "plan")


@dataclass
class Firm:
    terms: Terms
    books: Books = field(default_factory=Books)
    buyer: Buyer = field(default_factory=Buyer)
    conduct: Conduct = field(default_factory=Conduct)
    # What the checks have found, each as the check's name and a sentence.
    findings: list = field(default_factory=list)
    # Every line that a run has proposed, with the steps of its reason.
    lines: list = field(default_factory=list)
    # The kinds of exception that the runs have raised about each item.
    told: dict = field(default_factory=lambda: defaultdict(set))

    def __post_init__(self):
        self.world = World(self.terms, self.conduct)

    @classmethod
    def sound(cls, seed, features=None):
        """Its books are true, its suppliers keep their terms, and its buyer approves."""
        books = Books("our ids" if seed % 3 else "nothing", flags_stock_outs=seed % 2 == 0)
        return cls(generate(seed, features), books)

    @classmethod
    def untidy(cls, seed, features=None):
        """Its books and its buyer have habits, and its suppliers are late, short or refuse."""
        return cls(generate(seed, features), Books.drawn(seed), Buyer.drawn(seed), UNRELIABLE)

    def find(self, check, sentences):
        self.findings += [
            (check, f"{self.terms.name}, {on(self.world.day)}: {x}") for x in sentences
        ]

    def found(self, *names):
        return [sentence for check, sentence in self.findings if check in names]


class Replay:
    def __init__(self, path, firms, settings="", plain=False):
        """With `plain`, every group takes its plain plan."""
        self.firms, self.plain = {firm.terms.name: firm for firm in firms}, plain
        self.shop = Workspace(Path(path))
        self.shop.path.mkdir(parents=True, exist_ok=True)
        self.shop.configure(SETTINGS + settings)
        self.day, self.methods, self._collected = 0, [], {}

    def play(self, weeks):
        for _ in range(weeks):
            self.week()
        return self

    def week(self, tables=None):
        """Plan on Monday, let the buyers and suppliers act, and trade until the next.

        Returns the run's tables. It reads the firms' own exports, unless `tables` are given.
        """
        folder = self.run(tables or self.exports())
        run = {name: read_table(folder, name) for name in _OF_A_RUN}
        self.methods += read_table(folder, "groups")["method"].tolist()
        owners = {name: table["sku"].str.partition("-").get(0) for name, table in run.items()}
        cancelled = []
        for name, firm in self.firms.items():
            own = {
                table: rows[owners[table] == name] if len(rows) else rows
                for table, rows in run.items()
            }
            checks.of_a_run(firm, own)
            cancelled += firm.buyer.decide(self.shop, firm.world, own["orders"])
        self._collect(set(run["orders"].query("status == 'released'")["order_id"]), cancelled)
        for firm in self.firms.values():
            firm.world.live(7)
        self.day += 7
        return run

    def exports(self):
        tables = defaultdict(list, rates=[pd.DataFrame({"currency": ["GBP"], "rate": [POUND]})])
        for firm in self.firms.values():
            for name, table in firm.books.exports(firm.world).items():
                tables[name].append(table)
        return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}

    def orders(self, tables, **options):
        """The lines of a run on these exports, of which no buyer or supplier hears."""
        folder = self.run(tables, **options)
        orders = read_table(folder, "orders")
        if options.get("dry"):
            shutil.rmtree(folder)
        return orders

    def run(self, tables, dry=False, days_ago=0, workspace=None):
        """Write these exports and run on them. Returns the run's folder."""
        workspace = workspace or self.shop.path
        shutil.rmtree(workspace / "inputs", ignore_errors=True)
        (workspace / "inputs").mkdir()
        for name, table in tables.items():
            if len(table.columns):
                table = table.dropna(axis=1, how="all") if len(table) else table
                table.to_parquet(workspace / "inputs" / f"{name}.parquet", index=False)
        with ExitStack() as patches:
            patches.enter_context(mock.patch.object(pipeline, "write_report", lambda job: None))
            if self.plain:
                patches.enter_context(mock.patch.object(outcome, "is_worse", lambda *_: True))
                patches.enter_context(mock.patch.multiple(auto, solve=_skip, solve_unlimited=_skip))
            if dry:
                return launch.dry_run(workspace, on(self.day - days_ago)).run.folder
            return launch.run(
                workspace, on(self.day - days_ago), engine=launch.untracked
            ).run.folder

    def _collect(self, released, cancelled):
        """Each supplier takes its new files. An order that a buyer forced may break a term."""
        for file in self.shop.outbox():
            content = file.read_bytes()
            if self._collected.get(file) == content:
                continue
            rows = list(csv.DictReader(content.decode("utf-8-sig").splitlines()))
            order_id, firm = rows[0]["order_id"], self.firms[rows[0]["sku"].partition("-")[0]]
            if any(line.order_id == order_id for line in firm.world.lines):
                firm.find("released twice", [order_id])
            self._collected[file], broken = content, firm.world.accept(rows)
            if order_id in released:
                firm.find("terms", [f"{order_id} breaks {term}" for term in broken])
            self._reply(firm, order_id)
        for order_id in cancelled:
            for firm in self.firms.values():
                firm.world.cancel(order_id)

    def _reply(self, firm, order_id):
        lines = [x for x in firm.world.lines if x.order_id == order_id and not x.brings]
        if lines:
            folder = self.shop.path / "inbox" / lines[0].supplier
            folder.mkdir(parents=True, exist_ok=True)
            rows = "".join(f"{order_id},{line.sku},0\n" for line in lines)
            (folder / f"{order_id}.csv").write_text("order_id,sku,quantity\n" + rows)


def _skip(problem, *_, **__):
    """In place of the joint search, whose answer a replay of plain plans would not use."""
    return Result("feasible", np.zeros(problem.order.shape, np.int64), 0.0)
