"""The command that reads suppliers' replies."""

from argparse import Namespace

from lotwise.flows.cli.answer import DONE, FAILED, Answer, fault_lines
from lotwise.flows.terminal import columns
from lotwise.tasks.release.decisions import today
from lotwise.tasks.release.replies import receive as replies
from lotwise.tasks.release.replies.news import in_words
from lotwise.tasks.workspace.ledger.database import open_ledger
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.store.staging import lock

_SHOWN = 30


def receive(arguments: Namespace) -> Answer:
    """A reply that is set aside is no failure of the command. A server that cannot be read is."""
    workspace, settings = arguments.workspace, load_settings(arguments.workspace)
    with lock(workspace):
        with open_ledger(workspace) as ledger:
            day = today(ledger, settings)
        received = replies.receive(workspace, settings, day)
    counts = {
        "applied": len(received.applied),
        "already known": received.repeated,
        "set aside": len(received.set_aside),
        "passed over, such as invoices": received.ignored,
    }
    told = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
    faults = [*received.set_aside, *sorted(received.notices, key=lambda x: -x.money_at_stake)]
    lines = [
        *columns((reply.order_id, in_words(reply)) for reply in received.applied[:_SHOWN]),
        *fault_lines(faults[:_SHOWN]),
        *([f"And {len(faults) - _SHOWN:,} more: see --json."] if len(faults) > _SHOWN else []),
        f"Replies: {told or 'none new'}.",
    ]
    failed = any(fault.kind == replies.NOT_FETCHED for fault in received.notices)
    return Answer(received, lines, FAILED if failed else DONE)
