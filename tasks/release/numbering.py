"""Give an order its control number, and stage its file. The caller holds a transaction."""

from dataclasses import dataclass, field, replace

from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.edi import envelope_id
from lotwise.tasks.release.formats.render import file_path, render, supplier_settings
from lotwise.tasks.workspace.durable import write_synced
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import Ledger
from lotwise.tasks.workspace.settings.root import Settings


@dataclass
class Numbering:
    """Counts on from the ledger. No supplier sees a number twice, whatever is set later."""

    ledger: Ledger
    settings: Settings
    releases: int = field(init=False)
    _last: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        query = "SELECT max(control_number) FROM deliveries"
        self.releases = self.ledger.execute(query).fetchone()[0] or 0

    def numbered(self, order: Order) -> Order:
        own, supplier = supplier_settings(order, self.settings), order.supplier.id
        if supplier not in self._last:
            query = "SELECT max(number) FROM envelopes WHERE supplier = ?"
            self._last[supplier] = self.ledger.execute(query, (supplier,)).fetchone()[0] or 0
        self.releases += 1
        number = max(own.first_control_number or self.releases, self._last[supplier] + 1)
        self._last[supplier] = number
        # A held order may be older than the setting. One that was drafted as a test stays one.
        return replace(order, control_number=number, test=order.test or own.test)


def release(ledger: Ledger, store: Store, settings: Settings, order: Order) -> None:
    """Number the order and stage its file, which stays out of sight until the ledger commits."""
    numbering = Numbering(ledger, settings)
    order = numbering.numbered(order)
    content = render(order, settings)
    write_synced(store.releasing / order.order_id, content)
    ledger.execute(
        "INSERT INTO deliveries VALUES (?, ?, ?, 'staged', NULL, ?, ?)",
        (order.order_id, numbering.releases, str(file_path(order)), order.to_json(), content),
    )
    _, receiver = envelope_id(
        supplier_settings(order, settings).receiver_id, "", order.supplier.gln
    )
    ledger.execute(
        "INSERT INTO envelopes VALUES (?, ?, ?, ?, ?)",
        (order.order_id, order.supplier.id, order.control_number, receiver or None, order.test),
    )
