"""The `lotwise` command: what goes to which stream, and the exit status."""

import json
import logging
import math
import os
import sqlite3
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict, is_dataclass
from importlib import import_module
from typing import Any

from lotwise.flows import OWN_PROCESS, collect_garbage_rarely
from lotwise.flows.cli.answer import FAILED, REFUSED, Answer, fault_lines
from lotwise.flows.cli.arguments import parse
from lotwise.flows.cli.commands import COMMANDS
from lotwise.flows.terminal import printable
from lotwise.tasks.workspace.faults import Fault, Refused


def main(words: Sequence[str] | None = None) -> int:
    if words is None:
        words = sys.argv[1:]
        _tune_process()
    as_json = "--json" in words
    try:
        answer = _answer(words)
    except SystemExit as leaving:  # after --help, or when `serve` is stopped
        return int(bool(leaving.code))
    try:
        _print(answer, as_json)
    except BrokenPipeError:  # as in `lotwise orders | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return answer.status


def _answer(words: Sequence[str]) -> Answer:
    try:
        arguments = parse(words)
        module = import_module(f"lotwise.flows.cli.{COMMANDS[arguments.command]}")
        # Standard output is for the answer alone, whatever a library prints.
        with redirect_stdout(sys.stderr):
            return getattr(module, arguments.command)(arguments)
    except Refused as refused:
        data = {"error": str(refused), "faults": refused.faults}
        return Answer(data, fault_lines(refused.faults), REFUSED)
    except KeyboardInterrupt:
        return _failure("Interrupted. It is safe to start the command again.")
    except (OSError, MemoryError, sqlite3.OperationalError) as error:
        return _failure(str(error) or repr(error))
    except Exception as error:  # Our mistake and not the user's, so the details help.
        traceback.print_exc()
        return _failure(f"{type(error).__name__}: {error}")


def _failure(message: str) -> Answer:
    return Answer({"error": message}, [f"failed: {message}"], FAILED)


def _print(answer: Answer, as_json: bool) -> None:
    text = sys.stderr if as_json or answer.status else sys.stdout
    for line in answer.lines or ():
        print(printable(line), file=text)
    if as_json or answer.lines is None:
        print(json.dumps(_plain(answer.data), indent=2, default=str))
    sys.stdout.flush()


def _plain(value: Any) -> Any:
    """In the types that JSON has, which do not include NaN."""
    if is_dataclass(value) and not isinstance(value, type):
        extra = {"message": value.message} if isinstance(value, Fault) else {}
        return _plain(asdict(value) | extra)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _tune_process() -> None:
    """Choices for a process of our own, which a library must not make for its caller."""
    for name, value in OWN_PROCESS.items():
        os.environ.setdefault(name, value)
    collect_garbage_rarely()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    log = logging.getLogger("lotwise")
    log.addHandler(logging.StreamHandler())
    log.propagate = False
