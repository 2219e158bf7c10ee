"""The files in `inbox/<supplier>/`, and where they go once the ledger has what they say."""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.release.replies.message import Unusable, note
from lotwise.tasks.release.replies.read import LARGEST_FILE, TOO_LARGE
from lotwise.tasks.workspace.durable import make_folder, move, sync, write_synced
from lotwise.tasks.workspace.layout import Store

INBOX = "inbox"
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")


@dataclass(frozen=True)
class Letter:
    """A file of replies. A dry run's may be only in memory, fetched from a supplier's server."""

    folder: str
    name: str
    modified: float
    content: bytes = b""
    # Why it was not even read.
    problem: str = ""
    path: Path | None = None

    @property
    def label(self) -> str:
        return note("/".join(filter(None, (INBOX, self.folder, self.name))))

    @property
    def digest(self) -> str:
        what = f"{self.label} {self.modified}".encode() if self.problem else self.content
        return hashlib.sha256(what).hexdigest()

    @property
    def filed_name(self) -> str:
        """Suppliers reuse names, so it starts with a digest of the contents."""
        return f"{self.digest[:12]}-{safe_name(note(self.name))}"

    def written(self, zone: tzinfo) -> datetime:
        return datetime.fromtimestamp(min(max(self.modified, 0), 2**32), zone).replace(tzinfo=None)

    def read(self) -> bytes:
        if self.problem:
            raise Unusable(self.problem)
        return self.content


def is_finished(name: str) -> bool:
    """Programs write under such names, and rename when they have done."""
    return not name.startswith((".", "~$")) and not name.lower().endswith(_UNFINISHED)


def letters(workspace: Path) -> Iterator[Letter]:
    """Oldest first, and one in memory at a time. Deeper folders are left alone."""
    inbox, found = workspace / INBOX, []
    for path in [*inbox.glob("*"), *inbox.glob("*/*")]:
        if all(map(is_finished, path.relative_to(inbox).parts)) and not path.is_dir():
            try:
                found.append((path.lstat(), path))
            except FileNotFoundError:
                continue
    for status, path in sorted(found, key=lambda entry: (entry[0].st_mtime, entry[1])):
        folder = "" if path.parent == inbox else path.parent.name
        content, problem = _contents(path, status, folder)
        yield Letter(folder, path.name, status.st_mtime, content, problem, path)


def _contents(path: Path, status: os.stat_result, folder: str) -> tuple[bytes, str]:
    if not folder:
        return b"", f"It is in no supplier's folder: it belongs in {INBOX}/<supplier>/."
    if not stat.S_ISREG(status.st_mode):
        return b"", "It is a link or a device, not a file."
    if status.st_size > LARGEST_FILE:
        return b"", TOO_LARGE
    try:
        return path.read_bytes(), ""
    except OSError as error:
        return b"", f"It could not be read: {error.strerror}."


def post(workspace: Path, letter: Letter) -> None:
    """Put a fetched file in the inbox, whole and with the time that it had on the server."""
    folder = workspace / INBOX / letter.folder
    draft = folder / ".fetching"
    write_synced(draft, letter.content)
    os.utime(draft, (letter.modified, letter.modified))
    move(draft, folder / letter.filed_name)


def shelf(workspace: Path, letter: Letter, is_set_aside: bool) -> Path:
    folder = Store(workspace).root / "replies" / ("set-aside" if is_set_aside else "read")
    name = letter.name if letter.name.startswith(letter.digest[:12]) else letter.filed_name
    return folder / letter.folder / name


def put_away(workspace: Path, letter: Letter, reasons: Sequence[str]) -> None:
    """A file that has been written to since it was read stays, to be read again."""
    if letter.path is None or letter.path.lstat().st_mtime != letter.modified:
        return
    target = shelf(workspace, letter, bool(reasons))
    make_folder(target.parent)
    if reasons:
        text = "".join(f"{reason}\n" for reason in reasons)
        write_synced(target.with_name(f"{target.name}.reason.txt"), text.encode())
    shutil.move(letter.path, target)
    sync(target.parent)
