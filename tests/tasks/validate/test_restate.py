"""What later stages see of units, currencies, dated offers, statuses, counts and kits."""

import re

import numpy as np
import pytest

from lotwise.tasks.workspace.catalogue.units import measure
from lotwise.tasks.workspace.inputs import load_inputs
from lotwise.tasks.workspace.settings.defaults import checked_defaults
from tests.tasks.harness import TODAY, ago, checked, weekly

EUR = 'currency = "EUR"\n'


def by_sku(table, column):
    return table.groupby("sku")[column].sum().to_dict()


def last_week(result):
    return dict(zip(result.skus, result.history.sold[:, -1], strict=True))


@pytest.mark.parametrize(
    "spellings",
    [
        ("pcs", "Piece", "EA", "Stück", "Stk.", "Unit(s)"),
        ("kg", "Kgs.", "KILOGRAM", "KGM"),
        ("m3", "m³", "CBM"),
        ("box", "Boxes"),
        ("case", "CASES"),
        ("glass", "glasses"),
    ],
)
def test_spellings_of_one_unit(spellings):
    assert len(set(map(measure, spellings))) == 1


def test_units_that_only_look_alike_stay_apart():
    names = ("1.5 l bottle", "15 l bottle", "ton", "t", "m", "ml", "box", "case")
    assert len(set(map(measure, names))) == len(names)


def test_quantities_are_converted_by_the_most_specific_statement(tmp_path):
    sold = {"A": "5,dozen", "B": "70,g", "C": "2,Cases", "D": "2,case", "E": "500,g", "F": "3,box"}
    result = checked(
        tmp_path,
        sales="date,sku,quantity,unit\n"
        + f"{ago(1)},A,10,\n"
        + "".join(f"{ago(1)},{sku},{line}\n" for sku, line in sold.items()),
        stock="sku,quantity,unit\nB,0.07,kg\nC,3,case\nC,1,pcs\nF,4,boxes\n",
        units="sku,unit,factor\n,case,10\nD,case,6\nE,kg,4\n",
        open_orders=f"sku,quantity,received,due_date,unit\nB,1500,500,{TODAY},g\n",
        forecasts=f"sku,week,mean,sd,unit\nC,{TODAY},2,1,case\n",
    )
    assert not result.found("error")
    assert last_week(result) == {"A": 70, "B": 0.07, "C": 20, "D": 12, "E": 2, "F": 3}
    inputs = load_inputs(result.job.folder)
    assert by_sku(inputs.stock, "quantity") == {"B": 0.07, "C": 31, "F": 4}
    assert inputs.open_orders[["quantity", "received"]].to_numpy().tolist() == [[1.5, 0.5]]
    assert inputs.forecasts[["mean", "sd"]].to_numpy().tolist() == [[20, 10]]


def test_what_cannot_be_restated_leaves_out_only_the_items_that_it_touches(tmp_path):
    result = checked(
        tmp_path,
        settings=EUR,
        sales=weekly("BCDEFGHKPRZ", 1).replace("quantity", "quantity,unit").replace("10\n", "10,\n")
        + f"{ago(1)},A,1,box\n",
        stock="sku,quantity,unit\nA,1,pcs\nH,1,pcs\n",
        suppliers="supplier,currency,truck_unit\nS,,\nT,CHF,\nU,,kg\n",
        offers="sku,supplier,unit_price,currency,valid_from,valid_to,unit\n"
        f"B,S,1,GBP,,,\nC,T,1,,,,\nD,S,1,,,,\nD,S,2,,{ago(1)},,\nE,S,1,,,{ago(1)},\nF,U,1,,,,\n"
        f"G,S,1,USD,,,\nH,S,1,,,,kg\nZ,T,1,EUR,,,\nZ,S,1,GBP,,{ago(1)},box\n",
        rates=f"currency,rate,date\nGBP,1.2,{ago(-1)}\nUSD,0.9,{ago(2)}\nUSD,x,{ago(1)}\n",
        components="sku,component,quantity\nK,L,1\nL,K,1\nL,P,2\n",
        receipts=f"sku,quantity,date,unit\nR,1,{ago(1)},crate\nR,1,soon,\n",
    )
    assert result.skus == ["R", "Z"]
    found = [fault for fault in result.found("error") if fault.sku]
    assert all(fault.remedy for fault in found)
    assert sorted((f.sku, f.kind, f.file[7:-4], f.row) for f in found) == [
        ("A", "unknown_unit", "sales", 13),
        ("B", "missing_rate", "offers", 2),
        ("C", "missing_rate", "suppliers", 3),
        ("D", "two_prices", "offers", 4),
        ("D", "two_prices", "offers", 5),
        ("E", "no_valid_offer", "offers", 6),
        ("F", "unknown_unit", "suppliers", 4),
        ("G", "missing_rate", "offers", 8),
        ("H", "unknown_unit", "offers", 9),
        ("K", "kit_loop", "components", 2),
        ("L", "kit_loop", "components", 3),
        ("P", "kit_left_out", "components", 4),
    ]
    [unknown] = [fault.message for fault in found if fault.sku == "A"]
    assert "'pcs'" in unknown and "'box'" in unknown


def test_an_offer_is_for_one_stock_unit_in_our_money(tmp_path):
    result = checked(
        tmp_path,
        settings=EUR + "[defaults]\nsupplier = 'S'\nunit_price = 5\nmin_quantity = 3\n",
        sales=weekly("ABC", 1),
        units="unit,factor\ncase,10\n",
        rates=f"currency,rate,date\ngbp,9,\nGBP,1.1,{ago(2)}\nGBP,1.2,{TODAY}\nGBP,2,{ago(-1)}\n",
        suppliers="supplier,currency,min_order_value\nS,£,100\n",
        offers="sku,supplier,unit_price,unit,discount,min_quantity,moq\n"
        "A,S,20,case,25%,1,2\nA,S,1,,,100,\nB,,,,,,\n",
    )
    inputs = load_inputs(result.job.folder)
    columns = ["sku", "min_quantity", "unit_price", "pack_size", "moq"]
    assert inputs.offers[columns].fillna(0).to_numpy().tolist() == [
        ["A", 10, 1.8, 10, 20],
        ["A", 100, 1.2, 10, 0],
        ["B", 3, 5, 0, 0],
        ["C", 3, 5, 0, 0],
    ]
    assert inputs.suppliers["min_order_value"].tolist() == [120]


@pytest.mark.parametrize(("second", "planned"), [("GBP", ["A", "B"]), ("USD", [])])
def test_without_a_currency_of_our_own_only_a_single_one_is_ours(tmp_path, second, planned):
    offers = f"sku,supplier,unit_price,currency\nA,S,1,GBP\nB,T,1,{second}\n"
    assert checked(tmp_path, offers=offers).skus == planned


def test_statuses_decide_what_is_supply_and_a_strange_one_is_told(tmp_path):
    statuses = ["Available", "QUARANTINED", "customer_damaged", "Not blocked", "on hold"]
    states = ["Open", "Partially received", "Closed", "canceled", "Z9"]
    result = checked(
        tmp_path,
        stock="sku,quantity,status\n" + "".join(f"A,{2**n},{s}\n" for n, s in enumerate(statuses)),
        open_orders="sku,quantity,received,due_date,status\n"
        + "".join(f"B,{2**n},0,{TODAY},{s}\n" for n, s in enumerate(states)),
    )
    inputs = load_inputs(result.job.folder)
    assert inputs.stock["quantity"].sum() == 1 + 8
    assert (inputs.open_orders["quantity"] - inputs.open_orders["received"]).sum() == 1 + 2 + 16
    assert [f.row for f in result.faults if f.kind == "unknown_status"] == [5, 6]


def test_an_earlier_count_is_brought_up_to_this_morning(tmp_path):
    days = [ago(1, day) for day in range(7)]
    result = checked(
        tmp_path,
        sales="date,sku,quantity\n" + "".join(f"{d},{sku},10\n" for d in days for sku in "ABCDE"),
        stock=f"sku,quantity,count_date\nA,100,{days[4]}\nB,5,{days[0]}\nC,999,{days[0]}\n"
        f"C,50,{days[6]}\nD,7,{TODAY}\nE,20,{days[0]}\n",
        receipts=f"sku,quantity,date\nB,80,{days[0]}\nB,500,{ago(2)}\nB,500,{TODAY}\n",
        open_orders=f"sku,quantity,received,due_date\nE,100,60,{days[2]}\n",
    )
    stock = load_inputs(result.job.folder).stock
    assert by_sku(stock, "quantity") == {"A": 70, "B": 15, "C": 40, "D": 7, "E": 10}
    assert [f.sku for f in result.faults if f.kind == "earlier_count"] == ["C"]


def test_kits_within_kits_fall_on_their_parts(tmp_path):
    result = checked(
        tmp_path,
        sales=weekly(["A", "BOX", "HAMPER", "OLD"], 13),
        stock="sku,quantity\nA,1\nHAMPER,2\nOLD,1\n",
        items="sku,unit,status\nB,kg,\nOLD,,discontinued\n",
        components="sku,component,quantity,unit\n"
        "BOX,A,3,\nHAMPER,BOX,2,\nHAMPER,A,1,\nHAMPER,B,250,g\nOLD,A,5,\n",
        forecasts=f"sku,week,mean,sd\nBOX,{TODAY},20,0\nA,{TODAY},4,0\n",
    )
    assert last_week(result) == {"A": 10 + 30 + 70, "B": 2.5}
    inputs = load_inputs(result.job.folder)
    assert by_sku(inputs.stock, "quantity") == {"A": 1 + 14 + 5, "B": 0.5}
    # The hampers are not stated, so they add what they have been selling.
    assert by_sku(inputs.forecasts, "mean") == {"A": 4 + 60 + 70}
    assert np.isnan(inputs.forecasts["sd"]).all()
    assert [f.sku for f in result.faults if f.kind == "partly_stated"] == ["A"]


def test_rows_that_concern_nothing_we_buy_do_no_harm(tmp_path):
    result = checked(
        tmp_path,
        items="sku,replaces,last_sale_date\nB,A,1900-01-01\n",
        offers=f"sku,supplier,unit_price,unit,valid_to\nA,S,1,,{ago(1)}\nB,S,1,,1900-01-01\n"
        "UNLISTED,S,1,drum,\n",
    )
    assert not result.found("error")
    inputs = load_inputs(result.job.folder)
    assert inputs.offers["sku"].tolist() == ["B"] and inputs.items["last_sale_date"].isna().all()


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("lead_time_working_days", "State it in `suppliers`."),
        ("min_lot", "Use "),
        ("lead_time_weeks", "Use "),
        ("lead_time", "Did you mean `lead_time_days`?"),
        ("servce_level", "Did you mean `service_level`?"),
    ],
)
def test_a_hint_for_a_default_never_proposes_another_meaning(key, hint):
    with pytest.raises(ValueError, match=re.escape(f"a default. {hint}")):
        checked_defaults({key: 1})


def test_a_negative_count_may_be_a_backorder(tmp_path):
    result = checked(tmp_path, stock="sku,quantity\nA,-40\n")
    [negative] = [fault for fault in result.faults if fault.kind == "negative_stock"]
    assert "`customer_orders`" in negative.remedy
