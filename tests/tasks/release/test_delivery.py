"""The delivery states. The transports have their own tests against real servers."""

import errno
import os
from collections import defaultdict
from pathlib import Path

import pytest

from lotwise.tasks.release import delivery
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.ledger.listing import list_orders
from tests.tasks.release.office import want
from tests.workspaces import week

ROUNDS = len(delivery.PAUSES_SECONDS)


class Post:
    """Stands in for `transmit`, and raises for a supplier what is queued in `errors`."""

    def __init__(self):
        self.errors, self.attempts, self.arrived = defaultdict(list), [], []

    def __call__(self, order, content, settings):
        self.attempts.append(order.supplier.id)
        if self.errors[order.supplier.id]:
            raise self.errors[order.supplier.id].pop(0)
        self.arrived.append(content)
        return "e-mailed"


@pytest.fixture
def post(desk, monkeypatch):
    desk.configure(suppliers={name: {"email": "orders@example.com"} for name in "ST"})
    monkeypatch.setattr(delivery, "transmit", post := Post())
    return post


def test_the_bytes_in_the_outbox_are_sent_once(desk, post):
    (file,) = desk.run(want("A", 1)).files
    desk.run(want("A", 1)), desk.send(), desk.send(file.stem)
    assert post.arrived == [file.read_bytes()]


def test_a_failure_is_tried_again_after_the_other_suppliers(desk, post):
    post.errors["S"] = [NotSent("Refused.")]
    result = desk.run(want("A", 1), want("B", 1, location="north"), want("C", 1, supplier="T"))
    assert (post.attempts, result.faults) == (["S", "T", "S", "S"], ())


def test_a_lasting_failure_stays_visible_until_send_finishes_it(desk, post):
    post.errors["S"] = [NotSent("No route.")] * ROUNDS
    result = desk.run(want("A", 1), want("B", 1, supplier="T"))
    assert [fault.kind for fault in result.faults] == ["delivery_failed"]
    states = [(order.delivery, order.problem) for order in list_orders(desk.path)]
    assert states == [("failed", "No route."), ("sent", None)]
    desk.collect()
    done = desk.send()
    assert (done.sent, done.files, done.faults) == ((result.ids()[0],), (), ())


def test_an_order_that_never_went_is_sent_while_the_plan_counts_on_it(desk, post):
    post.errors["S"] = [NotSent("No route.")] * ROUNDS
    desk.run(want("A", 5))
    later = desk.run(want("A", 5), as_of=week(3))
    assert (later.ordered(), len(post.arrived)) == ({}, 1)
    assert later.kinds() == ["overdue_order", "undelivered_order"]


def test_one_that_the_plan_has_given_up_on_is_sent_only_by_name(desk, post):
    post.errors["S"] = [NotSent("No route.")] * ROUNDS
    (order_id,) = desk.run(want("A", 5)).ids()
    later = desk.run(as_of=week(12))
    assert (later.counted(), post.arrived) == ({}, [])
    assert "overdue_order" in later.kinds()
    assert "cancel it" in later.faults[0].message
    assert desk.send(order_id).sent == (order_id,)


@pytest.mark.parametrize("mishap", [MaybeSent("Line dropped."), KeyboardInterrupt()])
@pytest.mark.parametrize(("answer", "copies"), [("again", 1), ("arrived", 0)])
def test_an_order_that_may_have_gone_waits_for_an_answer(desk, post, mishap, answer, copies):
    post.errors["S"] = [mishap]
    try:
        desk.run(want("A", 1))
    except KeyboardInterrupt:
        assert [order.delivery for order in list_orders(desk.path)] == ["sending"]
    (order_id,) = desk.orders()
    for done in (desk.run(want("A", 1)), desk.send(), desk.send(order_id)):
        (fault,) = done.faults
        assert fault.kind == "delivery_unknown"
        assert f"lotwise send {order_id} --arrived" in fault.message
    assert post.attempts == ["S"]
    assert desk.send(order_id, answer=answer).faults == ()
    assert (len(post.arrived), desk.orders()[order_id].delivery) == (copies, "sent")


def test_a_cancelled_order_is_not_sent(desk, post):
    post.errors["S"] = [NotSent("No route.")] * ROUNDS
    (order_id,) = desk.run(want("A", 1)).ids()
    desk.cancel(order_id)
    assert (desk.send().faults, post.arrived) == ((), [])
    with pytest.raises(Refused, match="is cancelled"):
        desk.send(order_id)


def test_an_answer_needs_an_order(desk):
    with pytest.raises(Refused, match="needs the id"):
        desk.send(answer="again")


def test_a_route_set_up_later_sends_no_old_orders(desk, post):
    settings = desk.settings
    desk.configure().run(want("A", 1))
    desk.settings = settings
    assert (desk.send().sent, post.attempts) == ((), [])


def test_a_blocked_folder_holds_up_only_its_supplier(desk):
    (desk.path / "outbox").mkdir()
    (desk.path / "outbox" / "S").write_text("in the way")
    result = desk.run(want("A", 1), want("B", 1, supplier="T"))
    assert [file.parent.name for file in result.files] == ["T"]
    assert [fault.kind for fault in result.faults] == ["not_in_outbox"]
    (desk.path / "outbox" / "S").unlink()
    assert [file.parent.name for file in desk.send().files] == ["S"]


def test_the_outbox_may_be_on_another_file_system(desk, monkeypatch):
    def replace(source, target, real=os.replace):
        if ("outbox" in Path(source).parts) != ("outbox" in Path(target).parts):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    assert list(desk.run(want("A", 1)).files) == desk.outbox() != []
