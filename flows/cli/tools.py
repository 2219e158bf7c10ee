"""The commands that share nothing with the others. Each imports only what it needs."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from lotwise.flows.cli.answer import Answer
from lotwise.flows.terminal import columns, printable
from lotwise.tasks.workspace.words import count


def init(arguments: Namespace) -> Answer:
    from lotwise.tasks.init.create import create_workspace

    files = (arguments.sales, arguments.stock, arguments.offers)
    ask = _ask if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None
    lines = create_workspace(arguments.workspace, *files, arguments.column, ask).split("\n")
    return Answer({"path": arguments.workspace, "notes": lines}, lines)


def _ask(question: str, options: Sequence[str]) -> str | None:
    """None if the user gives no answer."""
    numbered = {str(number): option for number, option in enumerate(options, 1)}
    lines = [printable(question), *columns((f"  {n}", text) for n, text in numbered.items())]
    print(*lines, sep="\n", file=sys.stderr)
    while True:
        print("Its number, or nothing to stop: ", end="", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline().strip()):
            return None
        if answer in numbered or answer in options:
            return numbered.get(answer, answer)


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
