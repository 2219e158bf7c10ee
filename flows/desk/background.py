"""A run that the desk starts. It is `lotwise run` in its own process, and outlives the desk."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from lotwise.tasks.workspace.layout import Store

# -P keeps the current folder, where users drop files, out of the import path.
LOTWISE = [
    sys.executable,
    "-P",
    "-c",
    "from lotwise.flows import cli; raise SystemExit(cli.main())",
]


@dataclass(frozen=True)
class Progress:
    step: str
    share: float


class BackgroundRun:
    def __init__(self, workspace: Path, as_of: date, who: str) -> None:
        self.as_of, self.who = as_of, who
        self._staging, self._started = Store(workspace).staging, time.monotonic()
        self._stale = set(self._staging.glob("*"))
        self._furthest = Progress("Starting", 0.03)
        # A file, since writing to a pipe would fail once the desk has stopped.
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [*LOTWISE, "run", str(workspace), "--as-of", str(as_of), "--json"],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @cached_property
    def answer(self) -> dict[str, Any]:
        """What the command printed, once it has ended. A failure has an `error`."""
        status = self._process.wait()
        with self._output:
            self._output.seek(0)
            try:
                return json.load(self._output)
            except ValueError:
                return {"error": f"The run stopped with status {status}. It is safe to run again."}

    def progress(self) -> Progress:
        """Stages hand each other files, so the run's folder shows how far it has come."""
        for folder in set(self._staging.glob("*")) - self._stale:
            self._furthest = max(self._furthest, _progress(folder), key=lambda one: one.share)
        return self._furthest


def _progress(folder: Path) -> Progress:
    if (folder / "items.parquet").exists():
        return Progress("Writing the orders and the report", 0.9)
    if shards := len(list(folder.glob("scratch/shards/*"))):
        planned = len(list(folder.glob("scratch/parts/shard-*/items.parquet")))
        step = f"Forecasting and planning, part {min(planned + 1, shards)} of {shards}"
        return Progress(step, 0.35 + 0.5 * planned / shards)
    if (folder / "inputs").exists():
        return Progress("Reading and checking the inputs", 0.15)
    return Progress("Starting", 0.03)
