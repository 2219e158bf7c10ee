"""Suppliers' replies as the ledger keeps them: in our item ids and stock units."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from lotwise.tasks.workspace.ledger.database import Ledger, open_ledger

# An acknowledgement is about the file, a response about the goods, and a despatch about a shipment.
Kind = Literal["acknowledgement", "response", "despatch"]
Verdict = Literal["received", "accepted", "changed", "rejected", "shipped", "cancelled"]
_UNRECORDED = "replies.json"


@dataclass(frozen=True)
class ReplyLine:
    """A quantity for one day. An item that comes in parts has several."""

    sku: str
    quantity: float
    day: date | None = None
    # The day is when it leaves the supplier, not when it arrives.
    ships: bool = False
    # Only where it is not the order's. For each of the order's units, in the order's currency.
    price: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Reply:
    order_id: str
    kind: Kind
    verdict: Verdict
    lines: tuple[ReplyLine, ...]
    note: str
    # The supplier's number for the document, and the time that the document itself states.
    number: str
    dated: str
    # The rest differs between two copies of one reply. `issued` and `sequence` say which is newer.
    issued: datetime
    sequence: int
    file: str
    # The date of the last run that did not know it.
    known_after: date

    @property
    def digest(self) -> str:
        said = replace(self, issued=datetime.min, sequence=0, file="", known_after=date.min)  # noqa: DTZ901
        return hashlib.sha256(_REPLY.dump_json(said, exclude_defaults=True)).hexdigest()


_REPLY: TypeAdapter = TypeAdapter(Reply)
_REPLIES: TypeAdapter = TypeAdapter(list[Reply])


def is_recorded(ledger: Ledger, digest: str) -> bool:
    return bool(ledger.execute("SELECT 1 FROM replies WHERE digest = ?", (digest,)).fetchone())


def record_reply(ledger: Ledger, reply: Reply) -> None:
    document = _REPLY.dump_json(reply, exclude_defaults=True).decode()
    row = reply.digest, reply.order_id, reply.kind, document
    ledger.execute("INSERT INTO replies VALUES (?, ?, ?, ?)", row)


def keep_unrecorded(scratch: Path, replies: Sequence[Reply]) -> None:
    """A dry run counts replies that the ledger does not have."""
    scratch.mkdir(exist_ok=True)
    (scratch / _UNRECORDED).write_bytes(_REPLIES.dump_json(list(replies)))


def unrecorded(scratch: Path) -> list[Reply]:
    file = scratch / _UNRECORDED
    return _REPLIES.validate_json(file.read_bytes()) if file.exists() else []


def count_replies(ledger: Ledger, scratch: Path) -> int:
    """None is ever removed, so another count means other replies."""
    return ledger.execute("SELECT count(*) FROM replies").fetchone()[0] + len(unrecorded(scratch))


def replies_to(
    ledger: Ledger, order_ids: Iterable[str], also: Iterable[Reply] = ()
) -> dict[str, list[Reply]]:
    """Each order's replies, oldest first by the supplier's own clock."""
    stored = ledger.execute(
        "SELECT document FROM json_each(?) CROSS JOIN replies ON order_id = value "
        "ORDER BY replies.rowid",
        (json.dumps(sorted(set(order_ids))),),
    )
    found = defaultdict(list)
    replies = [*(_REPLY.validate_json(document) for (document,) in stored), *also]
    for reply in sorted(replies, key=lambda reply: (reply.issued, reply.sequence)):
        found[reply.order_id].append(reply)
    return dict(found)


def order_replies(workspace: Path, order_id: str) -> list[Reply]:
    with open_ledger(workspace) as ledger:
        return replies_to(ledger, [order_id]).get(order_id, [])


def last_run_before(ledger: Ledger, day: date) -> date:
    found = ledger.execute("SELECT max(as_of) FROM runs WHERE as_of < ?", (day,)).fetchone()[0]
    return date.fromisoformat(found) if found else date.min
