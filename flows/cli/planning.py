"""The commands that start the pipeline."""

import os
import shlex
import sys
from argparse import Namespace
from contextlib import nullcontext

from lotwise.flows import launch
from lotwise.flows.cli.answer import DONE, FAILED, Answer, fault_lines
from lotwise.flows.cli.ledger import release_status
from lotwise.flows.cli.workspace import known_workspace
from lotwise.flows.engine import workers
from lotwise.flows.outcome import Outcome
from lotwise.tasks.init.demo import write_demo
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.store.runs import find_run
from lotwise.tasks.workspace.words import count


def demo(arguments: Namespace) -> Answer:
    write_demo(arguments.workspace)
    print(
        "The first run on a machine compiles the solvers: allow a minute or two.", file=sys.stderr
    )
    _silence_prefect()
    with workers.aside(_compile_solvers) if workers.has_spare_core(None) else nullcontext():
        answer = _summary(launch.run(arguments.workspace))
    where = shlex.quote(
        min(os.path.relpath(arguments.workspace), str(arguments.workspace), key=len)
    )
    hint = f"Open the report, or try `lotwise orders {where}` and `lotwise explain COLA {where}`."
    return Answer(answer.data, [*(answer.lines or ()), hint], answer.status)


def _compile_solvers() -> None:
    """In a second process, while the first is still loading and reading."""
    from lotwise.models.joint.precompile import precompile

    precompile()


def run(arguments: Namespace) -> Answer:
    _silence_prefect()
    start = launch.dry_run if arguments.dry_run else launch.run
    return _summary(start(arguments.workspace, arguments.as_of, arguments.strict))


def check(arguments: Namespace) -> Answer:
    faults = launch.check(arguments.workspace, arguments.as_of, arguments.strict)
    errors = sum(fault.severity == "error" for fault in faults)
    warnings = sum(fault.severity == "warning" for fault in faults)
    verdict = f"The inputs can be run: {count(errors, 'error')}, {count(warnings, 'warning')}."
    if errors:
        verdict += " An item with an error is left out."
    data = {"errors": errors, "warnings": warnings, "faults": faults}
    return Answer(data, [*fault_lines(faults), verdict])


def serve(arguments: Namespace) -> Answer:
    settings = load_settings(arguments.workspace)
    from lotwise.flows.engine.connection import prefect_api, start_server_if_needed

    start_server_if_needed(scheduler=True)
    from lotwise.flows import weekly

    with prefect_api(scheduler=True) as url:
        print(
            f'Serving {arguments.workspace} on "{settings.run.schedule}" ({settings.timezone}), '
            f"with Prefect at {url.removesuffix('/api')}. Ctrl-C stops it.",
            file=sys.stderr,
        )
        weekly.serve(arguments.workspace, settings)
    return Answer({"workspace": arguments.workspace}, ["Stopped."])


def replay(arguments: Namespace) -> Answer:
    stored = find_run(known_workspace(arguments.workspace), *arguments.ids)
    path, differences = launch.replay(arguments.workspace, stored)
    same = not differences
    data = {"run_id": stored.run_id, "path": path, "same": same, "differences": differences}
    verdict = f"Run {stored.run_id} replays to {'the same' if same else 'OTHER'} orders."
    lines = [*differences, verdict, f"The replay's tables are in {path}"]
    return Answer(data, lines, DONE if same else FAILED)


def _summary(outcome: Outcome) -> Answer:
    data = {
        "run_id": outcome.run.run_id,
        "as_of": outcome.run.as_of,
        "path": outcome.run.folder,
        "files": outcome.files,
        "report": outcome.report,
        "repeat": outcome.repeat,
        "summary": outcome.run.summary,
        "undelivered": outcome.undelivered,
    }
    return Answer(data, outcome.lines(), release_status(outcome.undelivered))


def _silence_prefect() -> None:
    """The command shows its own progress and errors. Prefect's log still goes to its server."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
