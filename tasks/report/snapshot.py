"""A stored run for pages that are asked for one at a time. What they all need is read once."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow.compute as pc

from lotwise.tasks.report.reading import read_rows, supplier_names
from lotwise.tasks.report.shortlist.findings import load_findings
from lotwise.tasks.report.shortlist.topics import LEFT_OUT
from lotwise.tasks.report.story import OUTLOOK_WEEKS
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.inputs import among, load_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.store.runs import StoredRun, read_manifest


@dataclass(frozen=True)
class Snapshot:
    workspace: Path
    run: StoredRun

    @property
    def folder(self) -> Path:
        return self.run.folder

    @cached_property
    def job(self) -> Job:
        settings = Settings.model_validate(read_manifest(self.folder)["settings"])
        return Job(self.workspace, self.folder, self.run.as_of, settings)

    @cached_property
    def findings(self) -> pd.DataFrame:
        return load_findings(self.folder)

    @cached_property
    def supplier_names(self) -> dict[str, str]:
        return supplier_names(self.folder)

    @cached_property
    def locations(self) -> list[str]:
        return sorted(read_table(self.folder, "items", columns=["location"])["location"].unique())

    @cached_property
    def supply(self) -> pd.DataFrame:
        """What was on its way when the run began, even if too late to count."""
        supply = read_table(self.folder, "supply")
        too_late = self.run.as_of - timedelta(self.job.settings.orders.overdue_days)
        return supply[
            supply["arrival_date"].notna() | (supply["due_date"] < pd.Timestamp(too_late))
        ]

    @cached_property
    def items(self) -> pd.DataFrame:
        """The planned items, with their `weekly` demand and their `budget`."""
        columns = [*SERIES, "description", "supplier", "unit_price", "stock", "next_order_date"]
        items = read_table(self.folder, "items", columns=columns)
        weekly = self._weekly_demand().reindex(pd.MultiIndex.from_frame(items[SERIES]))
        return items.assign(weekly=weekly.fillna(0.0).to_numpy(), budget=self._budgets(items))

    @cached_property
    def catalogue(self) -> pd.DataFrame:
        """Every item that the run saw, planned or not, the largest sellers first."""
        planned = self.items.assign(turnover=self.items["weekly"] * self.items["unit_price"])
        listed = read_rows(self.folder, "checked/items", None, ["sku", "description"])
        left_out = self.findings.loc[self.findings["topic"] == LEFT_OUT, ["sku"]]
        kits = load_table(self.folder, "components")[["sku"]]
        others = pd.concat([listed, left_out, kits]).drop_duplicates("sku")
        others = others[~among(others["sku"], planned["sku"])]
        table = pd.concat([planned, others], ignore_index=True)
        words = table[["sku", "description", "supplier", "location"]].fillna("")
        text = words["sku"] + " " + words["description"] + " " + words["supplier"]
        table["text"] = (text + " " + words["location"]).str.lower()
        return table.sort_values(["turnover", "weekly"], ascending=False, kind="stable")

    def load(self) -> None:
        for name in ("findings", "supplier_names", "locations", "supply", "catalogue"):
            getattr(self, name)

    def search(self, query: str) -> pd.DataFrame:
        """The items that have every word, an exact SKU first."""
        found = self.catalogue
        for word in query.lower().split():
            found = found[found["text"].str.contains(word, regex=False)]
        is_exact = found["sku"].str.lower() == query.strip().lower()
        return pd.concat([found[is_exact], found[~is_exact]])

    def _weekly_demand(self) -> pd.Series:
        """A warehouse's includes its shops'."""
        soon = pc.field("week") <= self.run.as_of + timedelta(weeks=OUTLOOK_WEEKS - 1)
        forecast = read_rows(self.folder, "forecast", soon, [*SERIES, "week", "mean"])
        own = forecast.groupby(SERIES, as_index=False)["mean"].mean()
        shops = load_table(self.folder, "locations").dropna(subset="supplied_from")
        warehouse = dict(zip(shops["location"], shops["supplied_from"], strict=True))
        drawn = own.assign(location=own["location"].map(warehouse).astype("str")).dropna()
        return pd.concat([own, drawn]).groupby(SERIES)["mean"].sum()

    def _budgets(self, items: pd.DataFrame) -> pd.Series:
        """A site's own row wins over the item's general one, and that over `[defaults]`."""
        stated = read_rows(self.folder, "checked/items", None, [*SERIES, "budget"])
        stated = stated.dropna(subset="budget").fillna({"location": ""})
        budgets = stated.set_index(SERIES)["budget"]
        own, general = (
            budgets.reindex(pd.MultiIndex.from_frame(keys)).set_axis(items.index)
            for keys in (items[SERIES], items[SERIES].assign(location=""))
        )
        found, default = own.fillna(general), self.job.settings.defaults.get("budget")
        return found if default is None else found.fillna(default)
