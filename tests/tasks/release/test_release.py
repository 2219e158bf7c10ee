"""What a run releases, and what a second run does not."""

import re

import pytest

from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.store.prune import prune
from tests.tasks.release.office import Desk, quantities, want
from tests.workspaces import week


def test_a_rerun_gives_one_order_one_id_and_one_file(desk):
    first, second = desk.run(want("A", 10)), desk.run(want("A", 10))
    assert second.run == first.run
    assert (list(first.files), second.files) == (desk.outbox(), ())
    assert [quantities(content) for _, content in desk.collect()] == [{"A": 10}]
    assert desk.run(want("A", 10)).files == ()
    assert desk.outbox() == []
    assert list(desk.orders()) == first.ids()


def test_changed_inputs_order_only_the_further_need(desk):
    first, second = desk.run(want("A", 10)), desk.run(want("A", 14), want("B", 1))
    assert second.ordered() == {"A": 4, "B": 1}
    assert desk.outbox() == sorted(first.files + second.files)
    assert desk.run(want("A", 3)).ordered() == {}
    assert {order.status for order in desk.orders().values()} == {"released"}


def test_an_order_is_one_supplier_site_kind_and_delivery_date(desk):
    result = desk.run(
        want("A", 1),
        want("B", 1),
        want("C", 1, supplier="T"),
        want("D", 1, location="north"),
        want("E", 1, delivery_date=week(2, 4)),
        want("F", 1, supplier="depot", kind="transfer", unit_price=None),
    )
    orders = result.table("orders").groupby("order_id")["sku"].sum()
    assert sorted(orders) == ["AB", "C", "D", "E", "F"]
    assert sorted(file.parent.name for file in result.files) == ["S", "S", "S", "T", "depot"]
    assert all(re.fullmatch(r"[A-Z0-9-]{1,22}", order_id) for order_id in orders.index)
    summary = result.run.summary
    assert (summary.orders, summary.lines, summary.value, summary.transfers) == (4, 5, 50, 1)


def test_ids_and_bytes_depend_on_neither_row_order_nor_workspace(desk, tmp_path):
    needs = [want("A", 1), want("B", 2, supplier="T"), want("C", 3)]
    twin = Desk(tmp_path / "twin")
    desk.run(*needs), twin.run(*reversed(needs))
    assert desk.collect() == twin.collect()


def test_different_orders_of_two_workspaces_have_different_ids(desk, tmp_path):
    assert desk.run(want("A", 1)).ids() != Desk(tmp_path / "other").run(want("A", 2)).ids()


def test_control_numbers_are_never_used_twice(desk):
    desk.cancel(desk.run(want("A", 1)).ids()[0])
    desk.run(want("B", 1), want("C", 1, supplier="T"))
    with open_ledger(desk.path) as ledger:
        numbers = [n for (n,) in ledger.execute("SELECT control_number FROM deliveries")]
    assert sorted(numbers) == [1, 2, 3]


def test_a_dry_run_makes_nothing_in_the_workspace(desk):
    dry = desk.run(want("A", 10), dry=True)
    assert list(desk.path.iterdir()) == []
    assert not (dry.run.path / "scratch").exists()
    assert dry.table("orders").equals(desk.run(want("A", 10)).table("orders"))


def test_a_dry_run_reads_the_ledger_and_changes_no_byte(desk):
    def snapshot():
        return {path: path.read_bytes() for path in desk.path.rglob("*") if path.is_file()}

    desk.run(want("A", 10))
    before = snapshot()
    assert desk.run(want("A", 12), dry=True).ordered() == {"A": 2}
    assert snapshot() == before


def test_nothing_to_order_is_still_a_run(desk):
    result = desk.run()
    assert (result.files, result.run.summary.orders, len(result.table("orders"))) == ((), 0, 0)


def test_a_run_for_a_past_date_holds_what_a_later_run_has_bought(desk):
    desk.run(want("A", 10), as_of=week(2))
    past = desk.run(want("A", 10), want("B", 5))
    assert past.counted() == {}
    assert (past.ordered("held"), past.ordered()) == ({"A": 10}, {"B": 5})


def test_last_weeks_inputs_give_last_weeks_run(desk):
    first = desk.run(want("A", 10))
    desk.run(want("A", 30), as_of=week(2))
    again = desk.run(want("A", 10))
    assert (again.run, again.files) == (first.run, ())


def test_the_inputs_of_a_pruned_run_release_nothing_new(desk):
    # The planner orders this every time, as it would an item whose order is due too late to help.
    late = want("A", 10, delivery_date=week(0))
    desk.run(late), desk.run(want("B", 1))
    prune(desk.path, keep=1)
    again = desk.run(late)
    assert (again.files, again.ordered()) == ((), {})
    assert "line_withheld" in again.kinds()


@pytest.mark.parametrize(("severity", "stands"), [("warning", True), ("error", False)])
def test_a_run_with_errors_cannot_stand_for_a_strict_one(desk, severity, stands):
    faults = [Fault("broken_row", severity, "Broken.", sku="B")]
    first = desk.run(want("A", 1), faults=faults)
    assert (desk.run(want("A", 1), faults=faults, strict=True).run == first.run) is stands
