"""What the desk keeps between requests. Every decision is in the ledger, and none is here."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lotwise.flows.desk.access import Access
from lotwise.flows.desk.background import BackgroundRun
from lotwise.tasks.report.snapshot import Snapshot
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.store.runs import list_runs

_MOST_REMEMBERED, _LOOK_EVERY_SECONDS = 500, 3
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Done:
    """What came of a form: the page to go to, and what to say there."""

    page: str
    messages: list[str]
    about: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Desk:
    def __init__(self, workspace: Path, access: Access) -> None:
        self.workspace, self.access = workspace, access
        # Two buyers' forms queue here, where the workspace's own lock would refuse the second.
        self.writing = threading.Lock()
        # By a digest of the form, so that a double click gets the first click's answer.
        self.done: dict[str, Done] = {}
        self.run: BackgroundRun | None = None
        self._snapshot: Snapshot | None = None

    def remember(self, digest: str, done: Done) -> None:
        self.done[digest] = done
        if len(self.done) > _MOST_REMEMBERED:
            del self.done[next(iter(self.done))]

    def latest(self) -> Snapshot | None:
        """The latest run, whose tables are read once."""
        runs = [run for run in list_runs(self.workspace) if run.path]
        if not runs:
            return None
        if self._snapshot is None or self._snapshot.run != runs[-1]:
            self._snapshot = Snapshot(self.workspace, runs[-1])
        return self._snapshot

    def read_ahead(self) -> None:
        try:
            if snapshot := self.latest():
                snapshot.load()
        except (Refused, OSError, ValueError) as error:
            _log.debug("The page that needs the run will report this: %s", error)

    @contextmanager
    def watching_for_runs(self) -> Iterator[None]:
        """Read each new run as it appears, so that no page has to wait for it."""
        stopped = threading.Event()

        def watch() -> None:
            while not stopped.wait(_LOOK_EVERY_SECONDS):
                self.read_ahead()

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield
        finally:
            stopped.set()
            watcher.join()
