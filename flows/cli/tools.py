"""The commands that share nothing with the others. Each imports only what it needs."""

from argparse import Namespace

from lotwise.flows.cli.answer import Answer
from lotwise.flows.terminal import columns
from lotwise.tasks.workspace.words import count


def init(arguments: Namespace) -> Answer:
    from lotwise.tasks.init.create import create_workspace

    lines = create_workspace(arguments.workspace, arguments.sales).split("\n")
    return Answer({"path": arguments.workspace, "notes": lines}, lines)


def solve(arguments: Namespace) -> Answer:
    from lotwise.tasks.solve import run

    options = (arguments.method, arguments.time_limit, arguments.service_levels)
    return Answer(run.solve(arguments.file, *options), lines=None)


def explain(arguments: Namespace) -> Answer:
    from lotwise.flows.cli.workspace import known_workspace
    from lotwise.tasks.report.explain import explain
    from lotwise.tasks.workspace.store.runs import find_run

    run = find_run(known_workspace(arguments.workspace), arguments.run)
    explanation = explain(arguments.workspace, run, arguments.sku, arguments.location)
    return Answer(explanation, explanation.lines())


def backtest(arguments: Namespace) -> Answer:
    from lotwise.flows.backtest import backtest

    facts = backtest(arguments.workspace, arguments.weeks, arguments.as_of)
    policies = facts["policies"] | {"min-max, tuned": facts["tuned_min_max"]}
    rows = [
        (name, f"{total['cost']:,.0f}", f"{total['fill_rate']:.1%}", f"{total['stock']:,.0f}")
        for name, total in policies.items()
        if total
    ]
    lines = [
        f"{count(facts['weeks'], 'week')} from {facts['first_week']}, "
        f"{count(facts['items'], 'item')}",
        *columns([("policy", "cost", "fill rate", "mean stock"), *rows], right=(1, 2, 3)),
    ]
    if (saving := facts["saving"]) is not None:
        lines.append(
            f"At the same fill rate, Lotwise costs {abs(saving):.1%} "
            f"{'less' if saving >= 0 else 'more'} than min/max tuned with hindsight."
        )
    return Answer(facts, [*lines, *facts["notes"], f"Report: {facts['report']}"])
