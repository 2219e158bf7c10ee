"""The order files that a dry run would have released. The ledger is only read."""

from dataclasses import replace

from lotwise.tasks.release.entry import next_control_number
from lotwise.tasks.release.formats.build import Directory
from lotwise.tasks.release.formats.render import file_path, render
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.outputs import read_table

PREVIEW = "preview"


def preview_orders(job: Job) -> None:
    """Write them into the run's own folder, laid out as the outbox is."""
    orders = read_table(job.folder, "orders")
    directory = Directory.load(job)
    with open_ledger(job.workspace) as ledger:
        first = next_control_number(ledger)
    (job.folder / PREVIEW).mkdir(exist_ok=True)
    released = orders[orders["status"] == "released"].groupby("order_id", sort=False)
    for number, (order_id, lines) in enumerate(released, first):
        order = replace(directory.order(order_id, lines), control_number=number)
        file = job.folder / PREVIEW / file_path(order)
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(render(order, job.settings))
