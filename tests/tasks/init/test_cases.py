"""Generated exports of real systems give their right weekly sales from `init` alone."""

import csv
import random
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

from lotwise.tasks.workspace.history import load_history
from tests.tasks.init.unaided import Started, start
from tests.workspaces import lotwise

CASES = Path(__file__).parents[2] / "cases" / "exports"
# The weeks from 1, 8, 15 and 22 September 2025.
RIGHT = {
    "shopify-orders": {"MUG": [6] * 4, "CAP": [3] * 4},
    "shopify-no-sku": {"Mug": [2, 4, 2, 4], "Cap": [2, 2, 2, 1]},
    "shopify-inventory": {"MUG at Shop": [6] * 4, "CAP at Shop": [6] * 4},
    "square": {"Rice Regular at Cafe": [6] * 4, "Rice Half at Cafe": [3] * 4},
    "toast": {"Burger": [12] * 4},
    "sap": {"10000001 at P001": [30, 28, 30, 30], "10000002 at P002": [30] * 4},
    "quickbooks": {"A001": [15] * 4, "A002": [15] * 4, "A003": [0, 0, 10, 0]},
    "odoo": {"100-01": [15] * 4, "100-02": [15] * 4},
    "column-per-item": {"Drug A": [8.5, 9.5, 8.5, 9.5], "Drug B": [12] * 4},
}
CUSTOMER = {
    "Billing Name": "Zyxw Customer",
    "Email": "zyxw@example.com",
    "Shipping Street": "1 Zyxw Road,\nFlat 2",
}


def files_of(case):
    return {path.stem: path for path in (CASES / case).glob("*.csv")}


def widened(path, folder):
    """With 60 more columns, and all in another order."""
    header, *rows = csv.reader(path.read_text("utf-8").splitlines())
    extra = CUSTOMER | {"Updated at": "2025-10-03", "Tax 1 Value": "0.19", "Device ID": "7"}
    extra |= {f"Field {n}": ("", "x", str(n), "1.50")[n % 4] for n in range(60 - len(extra))}
    order = random.Random(path.parent.name).sample(range(len(header) + 60), len(header) + 60)
    table = [[*header, *extra], *([*row, *extra.values()] for row in rows)]
    with (folder / path.name).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([row[at] for at in order] for row in table)
    return folder / path.name


def as_workbook(path, folder):
    """With its numbers, dates and flags typed, as a spreadsheet that opened it has them."""

    def typed(text):
        for read in (float, datetime.fromisoformat, lambda t: datetime.strptime(t, "%m/%d/%Y")):
            try:
                value = read(text)
            except ValueError:
                continue
            return text if getattr(value, "tzinfo", None) else value
        return {"TRUE": True, "FALSE": False}.get(text, text or None)

    book = openpyxl.Workbook()
    for row in csv.reader(path.read_text("utf-8").splitlines()):
        book.active.append([typed(cell) for cell in row])
    book.save(target := folder / f"{path.stem}.xlsx")
    return target


def test_every_case_is_listed():
    assert {path.name for path in CASES.iterdir() if path.is_dir()} == set(RIGHT)


@pytest.mark.parametrize("case", RIGHT)
def test_init_and_a_dry_run_give_the_right_sales(tmp_path, case):
    files = {name: widened(path, tmp_path) for name, path in files_of(case).items()}
    flags = [word for name, path in files.items() for word in (f"--{name}", path)]
    started = lotwise("init", tmp_path / "shop", *flags)
    assert started.status == 0, started.stderr
    run = lotwise("run", tmp_path / "shop", "--dry-run", "--as-of", date(2025, 9, 29), "--json")
    assert "error" not in set(run.table("exceptions")["severity"])
    folder = Path(run.json["path"])
    series, history = load_history(folder)
    names = [f"{sku} at {site}".removesuffix(" at main") for sku, site in series.to_numpy()]
    sold = dict(zip(names, (history.sold - history.returned).tolist(), strict=True))
    assert {name: weeks for name, weeks in sold.items() if any(weeks)} == RIGHT[case]
    stored = Started.text_of(folder) + started.stdout + run.stdout + run.stderr
    assert "zyxw" not in stored.lower() and "Customer A" not in stored


@pytest.mark.parametrize("form", [None, as_workbook])
@pytest.mark.parametrize("case", RIGHT)
def test_as_exported_and_as_a_workbook(tmp_path, case, form):
    files = {name: form(path, tmp_path) if form else path for name, path in files_of(case).items()}
    started = start(tmp_path, **files)
    assert started.complaints == []
    assert started.weekly(date(2025, 9, 1), 4) == RIGHT[case]
    assert started.rows_add_up(len(files_of(case)["sales"].read_text("utf-8").splitlines()) - 1)


def test_shopifys_inventory_leaves_out_what_is_not_stocked(tmp_path):
    started = start(tmp_path, **files_of("shopify-inventory"))
    assert started.totals("stock") == {"MUG at Shop": 3, "CAP at Shop": 1, "CAP at Depot": 0}
