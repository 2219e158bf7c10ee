"""What stands of an order after all its replies: how much of each line is to come, and when."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.ledger.replies import Reply, ReplyLine, replies_to


class Portion(NamedTuple):
    day: date
    quantity: float


@dataclass(frozen=True, slots=True)
class Promise:
    portions: tuple[Portion, ...]
    # Set once the supplier has answered for the line, as in `Reply`.
    known_after: date | None = None


def total(portions: Iterable[Portion]) -> float:
    return round(sum(portion.quantity for portion in portions), 9)


def without(portions: Iterable[Portion], quantity: float) -> tuple[Portion, ...]:
    """What is left when `quantity` is taken from the earliest."""
    left = []
    for day, part in sorted(portions):
        if (rest := round(part - max(quantity, 0), 9)) > 0:
            left.append(Portion(day, rest))
        quantity -= part
    return tuple(left)


def promises(
    ordered: Mapping[str, float], due: date, replies: Sequence[Reply], transit_days: float = 0
) -> dict[str, Promise]:
    """For each of an order's items. `replies` are oldest first, and the newest word on it holds."""
    transit = timedelta(transit_days)
    stands = {sku: Promise((Portion(due, quantity),)) for sku, quantity in ordered.items()}
    # A file that was refused and then answered after all has been read by someone.
    is_answered = any(reply.kind != "acknowledgement" for reply in replies)
    last_receipt = [] if is_answered else replies[-1:]
    for reply in [*last_receipt, *(reply for reply in replies if reply.kind == "response")]:
        for sku, lines in _by_item(reply.lines, stands).items():
            stands[sku] = Promise(_portions(lines, due, transit), reply.known_after)
    # A despatch advice replaces an earlier one with its number, and otherwise adds to it.
    shipments = {r.number or r.digest: r for r in replies if r.kind == "despatch"}
    on_board = (line for reply in shipments.values() for line in reply.lines)
    for sku, lines in _by_item(on_board, stands).items():
        before = stands[sku].portions
        shipped = _portions(lines, before[0].day if before else due, transit)
        portions = sorted(shipped + without(before, total(shipped)))
        stands[sku] = replace(stands[sku], portions=tuple(portions))
    return stands


def order_promises(
    ledger: Ledger, order_id: str, unrecorded: Iterable[Reply] = ()
) -> dict[str, Promise]:
    rows = ledger.execute(
        "SELECT sku, quantity, delivery_date FROM orders JOIN lines USING (order_id) "
        "WHERE order_id = ? AND quantity > 0",
        (order_id,),
    ).fetchall()
    replies = replies_to(ledger, [order_id], unrecorded).get(order_id, [])
    return promises({row[0]: row[1] for row in rows}, rows[0][2], replies) if rows else {}


def _by_item(lines: Iterable[ReplyLine], known: Mapping[str, object]) -> dict[str, list[ReplyLine]]:
    found = defaultdict(list)
    for line in lines:
        if line.sku in known:
            found[line.sku].append(line)
    return found


def _portions(lines: Iterable[ReplyLine], due: date, transit: timedelta) -> tuple[Portion, ...]:
    """Goods that leave early are still expected on their due date: a carrier may wait for it."""
    by_day: dict[date, float] = defaultdict(float)
    for line in lines:
        day = max(due, line.day + transit) if line.day and line.ships else line.day or due
        by_day[day] += line.quantity
    return tuple(Portion(day, round(part, 9)) for day, part in sorted(by_day.items()) if part > 0)
