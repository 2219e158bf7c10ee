"""The commands that share nothing with the others. Each imports only what it needs."""

from argparse import Namespace

from lotwise.flows.commands.answer import Answer


def init(arguments: Namespace) -> Answer:
    from lotwise.tasks.init.create import create_workspace

    lines = create_workspace(arguments.workspace, arguments.sales).split("\n")
    return Answer({"path": arguments.workspace, "notes": lines}, lines)


def solve(arguments: Namespace) -> Answer:
    from lotwise.tasks.solve import run

    options = (arguments.method, arguments.time_limit, arguments.service_levels)
    return Answer(run.solve(arguments.file, *options), lines=None)


def explain(arguments: Namespace) -> Answer:
    from lotwise.tasks.report.explain import explain
    from lotwise.tasks.store.runs import find_run

    run = find_run(arguments.workspace, arguments.run)
    assert run.path is not None
    explanation = explain(run.path, arguments.sku, arguments.location)
    return Answer({"run_id": run.run_id, **explanation.to_dict()}, explanation.text().split("\n"))
