"""Read the inbox into the ledger.

One transaction records a file's replies, and only then does the file leave the inbox. After a
crash it is read again, and a reply that the ledger has already is known by its digest.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from zoneinfo import ZoneInfo

from lotwise.tasks.release.delivery import set_state
from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.release.replies import inbox, news
from lotwise.tasks.release.replies.inbox import Letter
from lotwise.tasks.release.replies.message import Message, Unusable, quoted
from lotwise.tasks.release.replies.read import read_messages
from lotwise.tasks.release.replies.resolve import resolve
from lotwise.tasks.release.transmit.errors import NO_SFTP, NotSent
from lotwise.tasks.workspace.faults import Fault
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger import replies
from lotwise.tasks.workspace.ledger.database import (
    Ledger,
    create_ledger,
    latest_as_of,
    open_ledger,
    record,
    transaction,
)
from lotwise.tasks.workspace.ledger.promises import Promise, order_promises
from lotwise.tasks.workspace.ledger.replies import Reply
from lotwise.tasks.workspace.outputs import write_faults
from lotwise.tasks.workspace.settings.parties import Sftp, SupplierSettings
from lotwise.tasks.workspace.settings.root import Settings

NOT_FETCHED = "replies_not_fetched"
_SENT = "SELECT order_id, status, state, document FROM deliveries JOIN orders USING (order_id)"


@dataclass
class Received:
    applied: list[Reply] = field(default_factory=list)
    # Replies that the ledger had already, and files with none, such as invoices.
    repeated: int = 0
    ignored: int = 0
    set_aside: list[Fault] = field(default_factory=list)
    notices: list[Fault] = field(default_factory=list)


def receive(workspace: Path, settings: Settings, today: date, dry_run: bool = False) -> Received:
    """The caller holds the lock, unless it is a dry run, which changes and tells nothing."""
    servers = {
        name: own.sftp
        for name, own in settings.suppliers.items()
        if own.sftp and own.sftp.replies_folder is not None
    }
    if not dry_run and (servers or next(inbox.letters(workspace), None)):
        create_ledger(Store(workspace))
    with open_ledger(workspace) as ledger:
        clerk = _Clerk(workspace, settings, ledger, dry_run)
        in_hand = [letter for name in servers for letter in clerk.fetch(name, servers[name], today)]
        for letter in chain(inbox.letters(workspace), in_hand):
            clerk.enter(letter)
        clerk.listen_for_silence(today)
    if not dry_run:
        news.tell(workspace, settings)
    return clerk.received


def receive_for_run(job: Job, dry_run: bool = False) -> None:
    """The first stage of a run."""
    received = receive(job.workspace, job.settings, job.as_of, dry_run)
    with open_ledger(job.workspace) as ledger:
        faults = news.current(ledger, job.as_of)
    if dry_run:
        replies.keep_unrecorded(job.scratch, received.applied)
        faults += [*received.notices, *received.set_aside]
    write_faults(job.scratch, "replies", dict.fromkeys(faults))


@dataclass
class _Clerk:
    workspace: Path
    settings: Settings
    ledger: Ledger
    dry_run: bool
    received: Received = field(default_factory=Received)
    # A dry run's replies by order and digest, which the ledger does not get.
    _unrecorded: dict[str, dict[str, Reply]] = field(default_factory=lambda: defaultdict(dict))

    def fetch(self, supplier: str, server: Sftp, today: date) -> list[Letter]:
        """Into the inbox. Returns those that do not go there: a dry run's, or one too large."""
        query = "SELECT name, stamp, digest FROM fetched WHERE supplier = ?"
        known = {row["name"]: row for row in self.ledger.execute(query, (supplier,))}
        in_hand, seen = [], []

        def keep(letter: Letter, stamp: str | None) -> None:
            if letter.name not in known or known[letter.name]["digest"] != letter.digest:
                if self.dry_run or letter.problem:
                    in_hand.append(letter)
                else:
                    inbox.post(self.workspace, letter)
            seen.append((supplier, letter.name, stamp, letter.digest))

        try:
            _fetcher()(supplier, server, {name: row["stamp"] for name, row in known.items()}, keep)
        except NotSent as error:
            problem = f"The replies of {supplier} were not all fetched. {error}"
            remedy = "`lotwise receive` tries again."
            fault = Fault(NOT_FETCHED, "warning", problem, remedy, supplier=supplier)
            self._notice({f"fetch {supplier} {today}": fault})
        if seen and not self.dry_run:
            with transaction(self.ledger):
                self.ledger.executemany("INSERT OR REPLACE INTO fetched VALUES (?, ?, ?, ?)", seen)
        return in_hand

    def enter(self, letter: Letter) -> None:
        by_folder = {safe_name(name): own for name, own in self.settings.suppliers.items()}
        own, reasons = by_folder.get(letter.folder, SupplierSettings()), []
        try:
            messages = read_messages(letter.read(), own)
            self.received.ignored += not messages
        except Unusable as error:
            messages, reasons = [], [str(error)]
        written = letter.written(ZoneInfo(self.settings.timezone))
        with nullcontext() if self.dry_run else transaction(self.ledger):
            for message in messages:
                try:
                    self._apply(replace(message, sent=message.sent or written), letter, own)
                except Unusable as error:
                    reasons.append(str(error))
            if reasons:
                self._set_aside(letter, reasons, len(messages))
        if not self.dry_run:
            try:
                inbox.put_away(self.workspace, letter, reasons)
            except OSError as error:
                problem = f"It was read, but could not be moved out of the inbox: {error.strerror}."
                fault = Fault("reply_not_moved", "warning", problem, file=letter.label)
                self._notice({f"stuck {letter.digest}": fault})

    def listen_for_silence(self, today: date) -> None:
        unrecorded = self.received.applied if self.dry_run else ()
        silent = news.silences(self.ledger, today, self.settings.orders.overdue_days, unrecorded)
        keyed = {f"silence {fault.order_id}": fault for fault in silent}
        self._notice({k: fault for k, fault in keyed.items() if not news.is_noted(self.ledger, k)})

    def _apply(self, message: Message, letter: Letter, own: SupplierSettings) -> None:
        """Everything that can find the message unusable comes before the first write."""
        row = _order_of(self.ledger, message, letter.folder)
        order = Order.from_json(row["document"])
        order_id, unrecorded = order.order_id, self._unrecorded[order.order_id]
        if letter.folder not in (order.supplier.id, safe_name(order.supplier.id)):
            raise Unusable(
                f"Order {order_id} went to {order.supplier.id}, whose folder this is not."
            )
        reply = resolve(message, order, own, letter.label, latest_as_of(self.ledger))
        digest = reply.digest
        if digest in unrecorded or replies.is_recorded(self.ledger, digest):
            self.received.repeated += 1
            return
        before = order_promises(self.ledger, order_id, unrecorded.values())
        if self.dry_run:
            unrecorded[digest] = reply
        else:
            replies.record_reply(self.ledger, reply)
        after = order_promises(self.ledger, order_id, unrecorded.values())
        self.received.applied.append(reply)
        if not self.dry_run:
            _update_order(self.ledger, row, reply, after)
        if row["status"] == "cancelled":
            faults = news.after_cancelling(order, reply)
        else:
            faults = news.changes(order, reply, before, after)
        self._notice({f"{digest} {n}": fault for n, fault in enumerate(faults)})

    def _set_aside(self, letter: Letter, reasons: list[str], messages: int) -> None:
        what = "It was" if len(reasons) >= messages else f"{len(reasons):,} of its replies were"
        more = f" And {len(reasons) - 3:,} more." if len(reasons) > 3 else ""
        remedy = "Have it mended, and put it in the inbox again."
        if letter.path and not self.dry_run:
            place = inbox.shelf(self.workspace, letter, True)
            remedy += f" It is kept as {place.relative_to(self.workspace.absolute())}."
        problem = f"{what} set aside. {' '.join(reasons[:3])}{more}"
        fault = Fault("reply_set_aside", "warning", problem, remedy, file=letter.label)
        self.received.set_aside.append(fault)
        if not self.dry_run:
            key = f"set aside {letter.label} {letter.digest} {latest_as_of(self.ledger)}"
            news.note_down(self.ledger, {key: fault})

    def _notice(self, notices: dict[str, Fault]) -> None:
        self.received.notices += notices.values()
        if notices and not self.dry_run:
            with nullcontext() if self.ledger.in_transaction else transaction(self.ledger):
                news.note_down(self.ledger, notices)


def _fetcher() -> Callable[..., None]:
    try:
        from lotwise.tasks.release.replies.fetch import fetch
    except ImportError as error:
        raise NotSent(NO_SFTP) from error
    return fetch


def _order_of(ledger: Ledger, message: Message, folder: str) -> sqlite3.Row:
    if message.kind != "acknowledgement":
        row = ledger.execute(f"{_SENT} WHERE order_id = ?", (message.order_id.upper(),)).fetchone()
        if row is None:
            raise Unusable(f"It is about order {quoted(message.order_id)}, which we never sent.")
        return row
    query = "SELECT order_id, supplier, receiver FROM envelopes WHERE number = ?"
    sent = ledger.execute(query, (message.control_number,)).fetchall()
    # Two suppliers may have had the same number, so the sender must not be known as another.
    strangers = "SELECT 1 FROM envelopes WHERE receiver = ?"
    for order_id, supplier, receiver in sent:
        if folder in (supplier, safe_name(supplier)):
            is_other = ledger.execute(strangers, (message.sender,)).fetchone()
            if receiver not in (None, message.sender) and is_other:
                raise Unusable(f"It comes from {quoted(message.sender)}, who is not {supplier}.")
            return ledger.execute(f"{_SENT} WHERE order_id = ?", (order_id,)).fetchone()
    raise Unusable(
        f"It acknowledges control number {message.control_number}, and no order to this folder's "
        "supplier had that."
    )


def _update_order(
    ledger: Ledger, row: sqlite3.Row, reply: Reply, stands: dict[str, Promise]
) -> None:
    record(ledger, reply.order_id, f"{news.in_words(reply)} ({reply.file})", "supplier")
    if row["state"] in ("waiting", "sending", "failed", "unknown"):
        set_state(ledger, reply.order_id, "sent")  # Whoever answers an order has it.
    # A line that is promised for later stays among those awaited until then.
    ledger.executemany(
        "UPDATE lines SET closes_on = max(closes_on, ?) "
        "WHERE order_id = ? AND sku = ? AND listed_on IS NULL",
        [
            (promise.portions[-1].day + timedelta(1), reply.order_id, sku)
            for sku, promise in stands.items()
            if promise.portions
        ],
    )
