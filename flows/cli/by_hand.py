"""The command that places an order by hand."""

from argparse import Namespace
from dataclasses import replace

from lotwise.flows.by_hand import place_order
from lotwise.flows.cli.answer import Answer
from lotwise.flows.cli.ledger import delivery_answer, release_status
from lotwise.flows.terminal import worth
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.words import day


def order(arguments: Namespace) -> Answer:
    settings = load_settings(arguments.workspace)
    placed = place_order(
        *(arguments.workspace, settings, arguments.quantities, arguments.supplier),
        location=arguments.location,
        due=arguments.due,
        who=arguments.by,
        force=arguments.force,
    )
    new, delivered = placed.order, placed.delivered
    value = worth(new.value, settings.currency)
    told = f"{new.order_id} to {new.supplier}{value}, due {day(new.delivery_date)}."
    verdict = [f"Placed {told}"]
    if new.hold:
        remedy = f"Use `lotwise approve {new.order_id}` before the next run replaces it."
        verdict = [f"Held {told} {new.hold}", remedy]
    answer = delivery_answer(delivered, verdict, release_status(delivered.faults))
    return replace(answer, data={"order": new} | answer.data)
