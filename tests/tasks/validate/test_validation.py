"""Each fault has its outcome: the run is refused, the item is left out, or there is a warning."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lotwise.flows.checks import validate
from lotwise.tasks.validate.expect import ROWS_TOLD
from lotwise.tasks.validate.forecast import validate_forecast
from lotwise.tasks.workspace import ingested as stored
from lotwise.tasks.workspace.coverage import are_monthly
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.inputs import load_inputs
from lotwise.tasks.workspace.outputs import read_part, write_part
from lotwise.tasks.workspace.store.fingerprint import fingerprint
from tests.tasks.harness import SALES, STOCK, TODAY, ago, checked, weekly, workspace

OFFERS = "sku,supplier,unit_price\nA,S,1\nB,T,1\n"
ORDERS = "sku,quantity,due_date\n"
FORECASTS = f"sku,week,mean\nA,{TODAY},5\n"
SHOPS = f"date,sku,quantity,location\n{ago(1)},A,1,N\n{ago(1)},A,2,S\n{ago(1)},B,3,S\n"


def test_each_broken_row_leaves_out_its_own_item_and_all_are_told_together(tmp_path):
    result = checked(
        tmp_path,
        sales=weekly("ABCDEFGHIJKLZ", 1)
        + f"{ago(1)},A,ten\nsoon,B,1\n{ago(1)},C,1,5\n{TODAY},Z,x\n",
        stock=STOCK + "D,4006381333931\nZ,1\n",
        open_orders=ORDERS + f"E,,{TODAY}\nZ,1,{TODAY}\n",
        items="sku,service_level,fill_rate,model,replaces\n"
        "F,95,,,\nG,0.9,90%,,\nH,,,magic,\nI,,,,A\nZ,95%,,Seasonal,\nZ,0.95,,seasonal,\n",
        offers="sku,supplier,unit_price,moq,max_lot\nJ,S,1,,\nJ,S,2,,\nK,S,1,9,5\nL,S,,,\nZ,S,1,,\n",
    )
    assert result.skus == ["Z"] and not result.found("fatal")
    assert sorted((f.sku, f.file[7:-4], f.row, f.column) for f in result.found("error")) == [
        ("A", "sales", 15, "quantity"),
        ("B", "sales", 16, "date"),
        ("C", "sales", 17, None),
        ("D", "stock", 2, "quantity"),
        ("E", "open_orders", 2, "quantity"),
        ("F", "items", 2, "service_level"),
        ("G", "items", 3, "service_level / fill_rate / shortage_cost"),
        ("H", "items", 4, "model"),
        ("I", "items", 5, "replaces"),
        ("J", "offers", 2, "sku"),
        ("J", "offers", 3, "sku"),
        ("K", "offers", 4, "moq"),
        ("L", "offers", 5, "unit_price"),
    ]
    assert all(fault.remedy for fault in result.found("error"))
    inputs = load_inputs(result.job.folder)
    assert inputs.items[["sku", "service_level"]].to_numpy().tolist() == [["Z", 0.95]]
    validation = read_part(result.job.scratch, "validation", "inputs")
    assert validation.query("table == 'sales' and not success")["failed_rows"].max() == 3
    assert len(read_part(result.job.scratch, "exceptions", "inputs")) == len(result.faults)
    with pytest.raises(Refused, match="'ten' cannot be read"):
        validate(replace(result.job, strict=True), None)


@pytest.mark.parametrize(
    "tables",
    [
        {"suppliers": "supplier,lead_time_days\nS,604800\nT,7\n"},
        {"suppliers": "supplier,delivery_days\nS,Tue\nS,Fri\nT,Tue\n"},
        {"suppliers": "supplier\ns\nT\n"},
        {"closures": f"supplier,first_day,last_day\nS,{TODAY},{ago(1)}\n"},
        {"items": "sku,budget\nA,X\n", "budgets": f"budget,week,amount\nX,{TODAY},lots\n"},
        {"items": "sku,budget\nA,X\n"},
        {"items": "sku,replaces\nA,A\n"},
        {"forecasts": FORECASTS + f"A,{ago(0, 1)},5\n"},
        {
            "offers": "sku,supplier,unit_price\nB,T,1\n",
            "suppliers": "supplier,order_cost\nS,-1\nT,1\n",
            "settings": 'defaults.supplier = "S"',
        },
    ],
    ids=range(9),
)
def test_an_item_is_left_out_with_what_it_depends_on(tmp_path, tables):
    result = checked(tmp_path, **{"offers": OFFERS} | tables)
    assert result.skus == ["B"]
    assert {fault.sku for fault in result.found("error")} == {"A"}


def test_odd_but_usable(tmp_path):
    result = checked(
        tmp_path,
        stock=f"sku,quantity,expiry_date\nA,-8,\nB,10,1900-01-01\nB,-3,\nB,2,{TODAY}\n",
        open_orders=f"sku,quantity,due_date,received\nB,5,{TODAY},6\n",
        closures=f"supplier,first_day,last_day\nX,{TODAY},{TODAY}\n",
        budgets="budget,week,amount\nX,2026-01-01,9\nX,2026-02-01,9\nX,2026-03-01,9\n",
    )
    kinds = [(fault.severity, fault.kind) for fault in result.faults]
    told = ("monthly", "negative_stock", "negative_stock", "over_received", "unknown_reference")
    assert kinds == [("warning", kind) for kind in told]
    assert result.skus == ["A", "B"]
    stock = load_inputs(result.job.folder).stock.sort_values("row")
    assert stock["quantity"].tolist() == [0, 9, 0, 0] and stock["expiry_date"].count() == 1


@pytest.mark.parametrize(
    ("tables", "kind"),
    [
        ({"sales": weekly(until=4)}, "stale_sales"),
        ({"sales": weekly(until=2), "settings": "inputs.stale_after_days = 6"}, "stale_sales"),
        ({"sales": weekly(until=4), "forecasts": FORECASTS}, "stale_sales"),
        ({"sales": SALES}, "no_sales"),
        ({"sales": weekly(), "as_of": ago(20)}, "no_sales"),
        ({"sales": SALES + "2025-12-01,A,40\n2026-01-01,A,40\n"}, "stale_sales"),
        ({"sales": SALES + "2026-03-01,A,40\n2026-04-01,A,40\n"}, "no_sales"),
        ({"sales": weekly(quantity="x")}, "unreadable_column"),
        ({"stock": STOCK + "4.00638E+12,1\n"}, "unreadable"),
        (
            {"sales": weekly("ABCDE"), "stock": STOCK + "1,1\n2,1\n3,1\n4,1\n5,1\n"},
            "unknown_reference",
        ),
        ({"sales": SHOPS, "stock": STOCK + "A,1\n"}, "missing_location"),
        ({"locations": "location,supplied_from\nmain,main\n"}, "network"),
        ({"locations": "location,supplied_from\nN,W\nW,X\n", "sales": SHOPS}, "network"),
    ],
    ids=range(13),
)
def test_an_unsafe_run_is_refused(tmp_path, tables, kind):
    assert checked(tmp_path, **tables).only("fatal").kind == kind


@pytest.mark.parametrize(
    "tables",
    [
        {"sales": SALES, "forecasts": FORECASTS},
        {"sales": SALES + "2020-01-01,A,1\n", "forecasts": FORECASTS},
        {"sales": weekly("A", until=3)},
        {"sales": SALES + "".join(f"{ago(weeks)},A,1\n" for weeks in (25, 20, 14, 9, 4))},
    ],
    ids=["no sales", "a token row", "two weeks late", "sells now and then"],
)
def test_what_is_usable_is_not_refused(tmp_path, tables):
    result = checked(tmp_path, **tables)
    assert not result.found("fatal") + result.found("error")
    assert result.series == [("A", "main")]


@pytest.mark.parametrize(
    ("days", "monthly"),
    [
        ("01-31 02-28 03-31", True),
        ("01-15 02-15 03-15 04-15", True),
        ("01-31 02-28 03-31 04-30 05-12", True),
        ("01-01 02-01 03-01 04-01 05-04 05-11 05-18", True),
        ("01-30 02-27 03-31 04-30 05-29 06-30", True),
        ("01-05 02-02 03-02 04-06 05-04 06-01", True),
        ("01-05 02-02 03-02 03-30 04-27 05-25", False),
        ("01-01 02-01 02-02 02-03", False),
        ("01-03 02-20 03-09 04-14 05-30 06-02", False),
    ],
)
def test_monthly_totals_are_known_by_their_days(days, monthly):
    dates = np.array([f"2026-{day}" for day in days.split()], "datetime64[D]")
    assert are_monthly(dates.astype(int)) == monthly


def test_forecasts_do_not_excuse_exports_that_have_stopped(tmp_path):
    result = checked(tmp_path, sales=weekly("A", weeks=20, until=4), forecasts=FORECASTS)
    assert result.only("fatal").kind == "stale_sales"


def test_the_readers_faults_are_told_with_the_rest_and_survive_a_replay(tmp_path):
    result = checked(
        tmp_path, stock="item\nA\n", sales=weekly(until=5), open_orders=ORDERS + "A,,\n"
    )
    shutil.rmtree(result.job.workspace / "inputs")
    with pytest.raises(Refused) as refused:
        validate(result.job, None)
    kinds = [fault.kind for fault in refused.value.faults]
    assert kinds == ["missing_column", "stale_sales", "missing_value", "missing_value"]


def test_ids_that_nearly_match(tmp_path):
    result = checked(
        tmp_path, sales=weekly(["0042", "A 1", "X", "x"]), stock=STOCK + "42,1\na1,1\nX,1\n"
    )
    assert result.skus == ["X", "x"]
    errors = {fault.sku: fault.problem for fault in result.found("error")}
    assert errors.keys() == {"0042", "42", "A 1", "a1"}
    assert "'0042' (in sales) and '42' (in stock)" in errors["42"]
    assert any("'X' (in sales) and 'x'" in fault.problem for fault in result.found("warning"))


def test_many_bad_rows_are_bounded_without_losing_an_item(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "_ROWS_A_GROUP", 2_000)
    bad = "".join(f"{ago(1)},bad{n % 300},x\n" for n in range(5_000))
    result = checked(tmp_path, sales=weekly(weeks=400) + bad)
    assert result.skus == ["A", "B"]
    assert len(result.found("error")) == max(300, ROWS_TOLD)
    assert "4,700 more rows" in result.only("info").problem


def test_rows_without_a_location_go_to_the_only_site_that_they_can_mean(tmp_path):
    one = checked(tmp_path, stock="sku,quantity,location\nA,1,depot\n")
    assert one.series == [("A", "depot"), ("B", "depot")]
    several = checked(tmp_path, sales=SHOPS, open_orders=ORDERS + f"A,1,{TODAY}\nB,1,{TODAY}\n")
    assert several.series == [("B", "S")]
    assert several.only("error").column == "location"


def test_the_series_include_warehouses_and_successors(tmp_path):
    result = checked(
        tmp_path,
        sales=SHOPS,
        locations="location,supplied_from\nN,W\nS,W\nW,\n",
        items="sku,replaces\nC,B\nD,\n",
        open_orders=ORDERS + f"A,1,{TODAY}\n",
    )
    assert " ".join(map("".join, result.series)) == "AN AS AW BS BW CS CW DW"
    assert load_inputs(result.job.folder, ["A"]).open_orders["location"].tolist() == ["W"]
    assert load_inputs(result.job.folder, ["B"]).open_orders.empty


def test_a_broken_row_spares_the_item_at_sites_that_buy_for_themselves(tmp_path):
    result = checked(tmp_path, sales=SHOPS + f"{ago(1)},A,?,N\n")
    assert result.series == [("A", "S"), ("B", "S")]


def test_the_fingerprint_is_of_what_the_inputs_say(tmp_path):
    header, *lines = weekly().splitlines(keepends=True)
    plain = fingerprint(checked(tmp_path).job.folder)
    files = {
        "sales/1.csv": (header + "".join(lines[7::-1])).replace(",", ";").encode("utf-16"),
        "sales/2.tsv": "date,sku,quantity,promo\n" + "".join(lines[8:]) + f"{TODAY},A,99\n",
        "items.csv": "sku\n",
    }
    assert fingerprint(checked(tmp_path, files).job.folder) == plain
    moved = weekly().replace("A,10", "A,11", 1).replace("B,10", "B,9", 1)
    assert fingerprint(checked(tmp_path, sales=moved).job.folder) != plain


def test_a_bad_forecast_is_an_error_for_its_item(tmp_path):
    job = workspace(tmp_path)
    forecast = pd.DataFrame(
        {"sku": list("ABCDEE"), "mean": [1, np.nan, -1, 1, 1, 1], "sd": [0, 1, 1, np.inf, 1, 1]}
    ).assign(location="main", week=pd.Timestamp(TODAY), method="mean")
    write_part(job.scratch, "forecast", "0", forecast)
    validate_forecast(job, "0")
    errors = read_part(job.scratch, "exceptions", "0-forecast")
    assert sorted(errors["sku"]) == list("BCDE") and set(errors["severity"]) == {"error"}
    assert (~read_part(job.scratch, "validation", "0-forecast")["success"]).sum() == 4
