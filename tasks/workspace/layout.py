"""Where things are in a workspace's store, and which format it has."""

import json
from dataclasses import dataclass
from pathlib import Path

from lotwise.tasks.workspace.durable import move, write_synced
from lotwise.tasks.workspace.faults import refusal

FORMAT = 3


@dataclass(frozen=True)
class Store:
    workspace: Path

    @property
    def root(self) -> Path:
        return self.workspace.absolute() / "store"

    @property
    def outbox(self) -> Path:
        return self.workspace.absolute() / "outbox"

    @property
    def ledger(self) -> Path:
        return self.root / "ledger.sqlite"

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def staging(self) -> Path:
        """Runs in the making."""
        return self.root / "staging"

    @property
    def releasing(self) -> Path:
        """Order files on their way to the outbox. One that is still here has not gone."""
        return self.root / "releasing"

    @property
    def format_file(self) -> Path:
        return self.root / "format.json"

    def check_format(self) -> None:
        """Refuse a store that this version might misread. One not yet made is fine."""
        refuse_newer(self._stamped_format(), self.format_file)

    def stamp_format(self) -> None:
        if self._stamped_format() < FORMAT:
            draft = self.staging / self.format_file.name
            write_synced(draft, json.dumps({"format": FORMAT}).encode() + b"\n")
            move(draft, self.format_file)

    def _stamped_format(self) -> int:
        if not self.format_file.exists():
            return 0
        try:
            return int(json.loads(self.format_file.read_bytes())["format"])
        except (ValueError, KeyError, TypeError) as error:
            raise refusal(
                "store_damaged",
                "This file should say which format the store has, and does not.",
                "Restore the store from a backup.",
                str(self.format_file),
            ) from error


def refuse_newer(found: int, file: Path) -> None:
    if found > FORMAT:
        raise refusal(
            "store_format",
            f"A newer Lotwise wrote this in format {found}; this one reads up to format {FORMAT}.",
            "Upgrade Lotwise.",
            str(file),
        )
