"""The order files that a dry run would have released. The ledger is only read."""

from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.render import file_path, render
from lotwise.tasks.release.numbering import Numbering
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.outputs import read_table

PREVIEW = "preview"


def preview_orders(job: Job) -> None:
    """Write them into the run's own folder, laid out as the outbox is."""
    orders = read_table(job.folder, "orders")
    directory = Directory.load(job)
    (job.folder / PREVIEW).mkdir(exist_ok=True)
    released = orders[orders["status"] == "released"].groupby("order_id", sort=False)
    with open_ledger(job.workspace) as ledger:
        numbering = Numbering(ledger, job.settings)
        for order_id, lines in released:
            order = numbering.numbered(directory.order(order_id, lines))
            file = job.folder / PREVIEW / file_path(order)
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(render(order, job.settings))
