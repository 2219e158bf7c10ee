"""Sudden changes since last week's run."""

import pytest

from tests.tasks.harness import SALES, STOCK, TODAY, ago, checked, weekly

MANY = [f"item{n}" for n in range(12)]


def stock(skus, quantity):
    return STOCK + "".join(f"{sku},{quantity}\n" for sku in skus)


@pytest.fixture(scope="module")
def last_week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guards")
    return checked(folder, sales=weekly(MANY), stock=stock(MANY, 100), as_of=ago(1))


def this_week(folder, previous, **changes):
    tables = {"sales": weekly(MANY), "stock": stock(MANY, 90)} | changes
    return checked(folder, previous=previous, **tables)


def newest(quantity):
    return weekly(MANY, until=2) + weekly(MANY, 1, quantity).removeprefix(SALES)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sales": newest(15)},
        {"sales": weekly(MANY) + f"{ago(1)},item0,80000\n"},
        {"sales": weekly(MANY, 4)},
        {"stock": stock(MANY[:9], 90) + "item9,0\nitem10,900\nitem11,5\n"},
        {
            "sales": newest(30),
            "promotions": "sku,first_day,last_day\n"
            + "".join(f"{sku},{ago(1)},{TODAY}\n" for sku in MANY),
        },
    ],
    ids=["steady", "a good week", "one huge order", "a shorter export", "a few", "a promotion"],
)
def test_ordinary_change_passes(tmp_path, last_week, changes):
    assert this_week(tmp_path, last_week, **changes).faults == []


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"sales": weekly(MANY, quantity=20)}, "sales_changed"),
        ({"sales": weekly(MANY, quantity=1)}, "sales_changed"),
        ({"sales": newest(20)}, "sales_changed"),
        ({"sales": weekly(MANY[:6])}, "items_vanished"),
        ({"stock": stock(MANY[:6], 90)}, "items_vanished"),
        ({"stock": stock(MANY, 9)}, "stock_changed"),
        ({"stock": stock(MANY, 180)}, "stock_changed"),
    ],
    ids=range(7),
)
def test_a_change_across_the_catalogue_stops_the_run(tmp_path, last_week, changes, kind):
    fault = this_week(tmp_path, last_week, **changes).only("fatal")
    assert fault.kind == kind and f"accept_changes_until = {TODAY}" in fault.remedy


def test_the_setting_accepts_a_change_only_until_its_date(tmp_path, last_week):
    for until, severity in ((TODAY, "warning"), (ago(0, -1), "fatal")):
        settings = f"inputs.accept_changes_until = {until}"
        result = this_week(tmp_path, last_week, stock=stock(MANY, 0), settings=settings)
        assert [fault.severity for fault in result.faults] == [severity]


def test_one_poor_week_is_told_but_may_be_a_holiday(tmp_path, last_week):
    faults = this_week(tmp_path, last_week, sales=newest(1)).faults
    assert {fault.kind for fault in faults} == {"truncated_sales", "sales_changed"}
    assert {fault.severity for fault in faults} == {"warning"}


def test_an_export_of_the_last_week_alone_is_told(tmp_path, last_week):
    fault = this_week(tmp_path, last_week, sales=weekly(MANY, 1)).only("warning")
    assert "inputs/sales/" in fault.remedy


def test_with_few_items_it_is_a_warning(tmp_path):
    previous = checked(tmp_path, stock=stock("AB", 100), as_of=ago(1))
    result = checked(tmp_path, stock=stock("AB", 0), previous=previous)
    assert [(fault.severity, fault.kind) for fault in result.faults] == [
        ("warning", "stock_changed")
    ]


def test_an_item_that_is_left_out_has_not_vanished(tmp_path, last_week):
    result = this_week(tmp_path, last_week, stock=stock(MANY[1:], 90) + "item0,?\n")
    assert [fault.kind for fault in result.faults] == ["unreadable"]


def test_a_damaged_earlier_run_is_a_warning_and_does_not_block_every_later_one(tmp_path):
    previous = checked(tmp_path, as_of=ago(1))
    (previous.job.folder / "history.parquet").write_bytes(b"damaged")
    assert checked(tmp_path, previous=previous).only("warning").kind == "not_compared"
