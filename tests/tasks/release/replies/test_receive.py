"""The inbox and the ledger: each reply once, in the supplier's order, whatever goes wrong."""

import os
import shutil
from itertools import count, permutations

import pytest

from lotwise.tasks.release.replies import inbox, news
from lotwise.tasks.release.replies import receive as receiving
from lotwise.tasks.workspace.ledger import replies
from lotwise.tasks.workspace.ledger.listing import show_order
from lotwise.tasks.workspace.ledger.progress import order_progress
from lotwise.tasks.workspace.ledger.promises import total
from lotwise.tasks.workspace.ledger.replies import order_replies
from tests.tasks.release.office import Desk, listed, want
from tests.tasks.release.replies.letters import confirming, drop, received, x12
from tests.tasks.release.transmit.sftp_server import PASSWORD, sftp_server
from tests.workspaces import week


@pytest.fixture
def po(desk):
    return desk.run(want("A", 10)).ids()[0]


@pytest.fixture
def told(monkeypatch):
    messages = []
    monkeypatch.setattr(news, "notify", lambda _, __, text, **___: messages.append(text))
    return messages


def confirmed(desk, order_id):
    return total(order_progress(desk.path, order_id)["A"].expected)


def shipping(order_id, quantity, shipment="S1", purpose="00"):
    body = f"BSN*{purpose}*{shipment}*20260106*1200~PRF*{order_id}~LIN**BP*A~SN1**{quantity}*EA"
    return x12("856", body)


def copy_of(desk, path):
    return Desk(shutil.copytree(desk.path, path), desk.settings)


def test_a_new_reply_is_a_changed_input_and_a_copy_is_not(desk, po, told):
    assert len(received(desk, confirming(po, 6)).applied) == 1
    second = desk.run(want("A", 10))
    assert (second.counted(), second.ordered()) == ({"A": 6}, {"A": 4})

    again = received(desk, confirming(po, 6), confirming(po, 6, control=2, day="260106"))
    assert (again.applied, again.repeated) == ([], 2)
    assert desk.run(want("A", 10)).run.run_id == second.run.run_id
    (notice,) = told
    assert f"S will deliver 6 of the 10 of A in order {po}." in notice
    assert "A 6 on 2026-01-12" in show_order(desk.path, po).events[-1].what


def test_the_order_in_which_replies_come_does_not_matter(desk, po, tmp_path):
    letters = [confirming(po, 10), confirming(po, 6, control=2), confirming(po, 8, "20260106")]
    for number, order in enumerate(permutations(letters)):
        other = copy_of(desk, tmp_path / str(number))
        for content in order:
            received(other, content)
        assert [x.lines[0].quantity for x in order_replies(other.path, po)] == [10, 6, 8]
        assert confirmed(other, po) == 8


def test_shipments_add_up_and_can_be_withdrawn(desk, po):
    received(desk, shipping(po, 6), confirming(po, 6), shipping(po, 6))
    assert confirmed(desk, po) == 6
    received(desk, shipping(po, 4, "S2"))
    assert confirmed(desk, po) == 10
    received(desk, shipping(po, 4, "S2", purpose="01"))
    assert confirmed(desk, po) == 6


def test_a_late_delivery_stays_on_its_way_for_as_long_as_it_takes(desk, po):
    received(desk, confirming(po, 10, due="20260316"))
    later = desk.run(want("A", 10), as_of=week(9))
    assert (later.counted(), later.ordered()) == ({"A": 10}, {})


@pytest.mark.parametrize(
    ("row", "counted"),
    [({}, 6), ({"quantity": 6}, 6), ({"received": 4}, 2), ({"quantity": 2}, 2)],
)
def test_a_reply_also_corrects_a_row_of_open_orders(desk, po, row, counted):
    received(desk, confirming(po, 6))
    rows = [listed("A", 10, week(2), order_id=po) | row]
    assert desk.run(want("A", 0), open_orders=rows).counted() == {"A": counted}


def test_what_cannot_be_used_is_set_aside_with_its_reason(desk, po, told, monkeypatch):
    monkeypatch.setattr(inbox, "LARGEST_FILE", 1000)
    first, good = desk.run(want("A", 10)), confirming(po, 6)
    files = {
        "cut short": drop(desk.path, good[:-30], name="a"),
        "too large": drop(desk.path, good + b" " * 1000, name="b"),
        "never sent": drop(desk.path, confirming("PO260105-009-FFFF", 6), name="c"),
        "whose folder this is not": drop(desk.path, good, "T", "d"),
        "no supplier's folder": drop(desk.path, good, "", "e"),
        "no order to this folder": drop(desk.path, x12("997", "AK1*PO*1~AK9*R"), "T", "f"),
    }
    contents = {words: file.read_bytes() for words, file in files.items()}
    unfinished = drop(desk.path, good, name="g.part")
    assert len(received(desk).set_aside) == len(files)
    for words, file in files.items():
        (kept,) = desk.path.glob(f"store/replies/set-aside/**/*-{file.name}")
        assert kept.read_bytes() == contents[words]
        assert words in kept.with_name(f"{kept.name}.reason.txt").read_text()
        assert words in told[0]
        assert not file.exists()
    assert unfinished.exists()
    assert desk.run(want("A", 10)).run.run_id == first.run.run_id


def test_an_unknown_order_does_not_hold_up_the_others_in_its_file(desk, po):
    result = received(desk, f"order_id,sku,quantity\nPHONED,A,1\n{po},A,6\n")
    assert (len(result.applied), len(result.set_aside), confirmed(desk, po)) == (1, 1, 6)


def test_of_two_undated_files_the_later_written_holds(desk, po):
    received(desk, f"order_id,sku,quantity\n{po},A,6\n")
    os.utime(drop(desk.path, f"order_id,sku,quantity\n{po},A,9\n"), (10**9, 10**9))
    received(desk)
    assert confirmed(desk, po) == 6


def test_a_reply_settles_a_delivery_in_doubt(desk):
    desk.configure(suppliers={"S": {"email": "orders@example.com"}})
    (po,) = desk.run(want("A", 10)).ids()
    assert desk.orders()[po].delivery == "failed"
    received(desk, x12("997", "AK1*PO*1~AK9*A"))
    assert desk.orders()[po].delivery == "sent"


def test_a_rejection_a_price_and_a_cancelled_order_reach_the_buyer(desk, po, told):
    received(desk, confirming(po, 10).replace(b"*EA*10**", b"*EA*11.5**"))
    received(desk, confirming(po, 0, "20260106"))
    desk.cancel(po)
    received(desk, shipping(po, 10))
    assert "from 10.00 to 11.50" in told[0]
    assert f"S rejected order {po}." in told[1]
    assert "which is cancelled" in told[2]


def test_silence_is_told_once_and_only_of_a_supplier_who_usually_answers(desk, told):
    for number in (1, 2, 3):
        needs = want("A", 10), want("B", 10, supplier="T")
        ours, _ = desk.run(
            *(x | {"quantity": 10 * number} for x in needs), as_of=week(number)
        ).ids()
        if number < 3:
            received(desk, f"order_id,status\n{ours},accepted\n", today=week(number))
    assert received(desk, today=week(3, 2)).notices == []
    assert [x.order_id for x in received(desk, today=week(4)).notices] == [ours]
    assert (received(desk, today=week(4, 1)).notices, len(told)) == ([], 1)


def test_a_supplier_who_keeps_putting_an_item_off_is_not_asked_a_third_time(desk, po):
    received(desk, confirming(po, 10, due="20260202"))
    (second,) = desk.run(want("A", 20)).ids()
    received(desk, confirming(second, 10, due="20260202"))
    assert desk.run(want("A", 30)).ordered("held") == {"A": 10}


def test_a_test_order_is_not_supply(desk):
    desk.configure(defaults={"format": "pdf"}, suppliers={"S": {"test": True}}).run(want("A", 10))
    real = desk.configure(defaults={"format": "pdf"}).run(want("A", 10))
    assert (real.counted(), real.ordered()) == ({}, {"A": 10})


class Killed(BaseException):
    pass


@pytest.fixture
def server(desk, tmp_path, monkeypatch):
    monkeypatch.setenv("S_PASSWORD", PASSWORD)
    (tmp_path / "remote" / "out").mkdir(parents=True)
    with sftp_server(tmp_path / "remote") as running:
        sftp = running.settings | {"password_env": "S_PASSWORD", "replies_folder": "out"}
        desk.configure(suppliers={"S": {"sftp": sftp}})
        yield running


def test_replies_come_from_the_suppliers_server_once(desk, server):
    (po,) = desk.run(want("A", 10)).ids()
    remote = server.root / "out" / "reply.edi"
    remote.write_bytes(confirming(po, 6))
    assert len(receiving.receive(desk.path, desk.settings, week(1), dry_run=True).applied) == 1
    assert (confirmed(desk, po), (desk.path / "inbox").exists()) == (10, False)
    assert len(received(desk).applied) == 1
    assert received(desk) == receiving.Received()
    remote.write_bytes(confirming(po, 7, control=2))
    received(desk)
    assert (confirmed(desk, po), remote.exists()) == (7, True)

    shutil.rmtree(remote.parent)
    assert [fault.kind for fault in received(desk).notices] == [receiving.NOT_FETCHED]


def test_killed_at_any_step_no_reply_is_lost_or_applied_twice(desk, server, tmp_path, monkeypatch):
    (po,) = desk.run(want("A", 10)).ids()
    (server.root / "out" / "asn").write_bytes(shipping(po, 4))
    drop(desk.path, confirming(po, 6))
    drop(desk.path, b"rubbish", name="bad")
    steps = [(inbox, "write_synced"), (inbox, "move"), (shutil, "move"), (replies, "record_reply")]
    steps += [(receiving, "transaction"), (news, "note_down"), (news, "transaction")]

    def dying(function):
        def step(*arguments):
            if next(calls) == fatal:
                raise Killed
            return function(*arguments)

        return step

    for fatal in count():
        trial, calls, told = copy_of(desk, tmp_path / str(fatal)), count(), []
        monkeypatch.setattr(news, "notify", lambda *x, told=told, **_: told.append(x[2]))
        with monkeypatch.context() as patch:
            for module, name in steps:
                patch.setattr(module, name, dying(getattr(module, name)))
            try:
                received(trial)
                break
            except Killed:
                pass
        received(trial)
        assert sorted(x.kind for x in order_replies(trial.path, po)) == ["despatch", "response"]
        assert "6 of the 10" in told[-1] and "set aside" in told[-1]
        assert not list(trial.path.glob("inbox/S/[!.]*"))
    assert fatal > 12
