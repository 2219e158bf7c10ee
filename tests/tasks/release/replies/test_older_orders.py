"""Orders that the first release wrote can be sent again and answered."""

import shutil

import pytest

from lotwise.tasks.release import delivery
from lotwise.tasks.workspace.ledger.database import open_ledger
from tests.releases.record import STORES
from tests.tasks.release.replies.letters import drop, edifact
from tests.workspaces import Workspace


@pytest.fixture
def shop(tmp_path):
    return Workspace(shutil.copytree(STORES / "workspace_e690cd2", tmp_path / "shop"))


def test_they_keep_their_bytes(shop, monkeypatch):
    sent = []
    monkeypatch.setattr(delivery, "transmit", lambda _, content, __: sent.append(content) or "sent")
    written = {file.read_bytes() for file in shop.outbox() if file.parent.name == "U"}
    assert shop.cli("send").status == 0
    assert sent and set(sent) <= written


def test_their_control_numbers_and_lines_are_known_to_a_reply(shop):
    with open_ledger(shop.path) as ledger:
        order_id, number, sku = ledger.execute(
            "SELECT order_id, control_number, sku FROM deliveries JOIN lines USING (order_id) "
            "WHERE file LIKE 'T/%'"
        ).fetchone()
    drop(shop.path, edifact("CONTRL", f"UCI+{number}+US+THEM+7"), "T", "contrl")
    drop(shop.path, f"order_id,sku,quantity\n{order_id},{sku},6\n", "T", "reply.csv")
    result = shop.cli("receive").json
    assert [reply["order_id"] for reply in result["applied"]] == [order_id] * 2
    assert [notice["kind"] for notice in result["notices"]] == ["order_short"]
