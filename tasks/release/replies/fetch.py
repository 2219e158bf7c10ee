"""Copy new files from a supplier's SFTP folder. Nothing there is changed or removed."""

import posixpath
import time
from collections.abc import Callable, Mapping

import asyncssh

from lotwise.tasks.release.formats.names import safe_name
from lotwise.tasks.release.replies.inbox import Letter, is_finished
from lotwise.tasks.release.replies.read import LARGEST_FILE, TOO_LARGE
from lotwise.tasks.release.transmit import ssh
from lotwise.tasks.release.transmit.errors import NotSent
from lotwise.tasks.workspace.settings.parties import Sftp

# A file's size and time identify it only once it is too old to be rewritten within that second.
_SETTLED_SECONDS = 24 * 3600
Keep = Callable[[Letter, str | None], None]


def fetch(supplier: str, server: Sftp, stamps: Mapping[str, str | None], keep: Keep) -> None:
    """Call `keep` with each file and its stamp, unless `stamps` has it already.

    Raises `NotSent` if the server could not be read to the end.
    """
    try:
        ssh.wait_for(_fetch(supplier, server, stamps, keep))
    except ssh.FAILURES as error:
        place = f"{server.host}:{server.replies_folder}"
        raise NotSent(f"Could not read {place}: {ssh.cause(error).rstrip('.')}.") from error


async def _fetch(supplier: str, server: Sftp, stamps: Mapping[str, str | None], keep: Keep) -> None:
    folder, failure = server.replies_folder or ".", None
    async with ssh.session(server) as sftp:
        async with ssh.time_for():
            entries = await sftp.readdir(folder.encode())
        for entry in entries:
            raw, facts = bytes(entry.filename), entry.attrs  # type: ignore[arg-type]
            name, size, modified = raw.decode(errors="replace"), facts.size or 0, facts.mtime
            is_file = facts.type != asyncssh.FILEXFER_TYPE_DIRECTORY and is_finished(name)
            if not is_file or stamps.get(name) == (stamp := f"{size} {modified}"):
                continue
            letter = Letter(safe_name(supplier), name, modified or time.time(), problem=TOO_LARGE)
            try:
                if size <= LARGEST_FILE:
                    path = posixpath.join(folder.encode(), posixpath.basename(raw))
                    async with ssh.time_for(size), sftp.open(path, "rb") as file:
                        content = await file.read(LARGEST_FILE + 1 if facts.size is None else -1)
                    letter = Letter(letter.folder, name, letter.modified, content)  # type: ignore[arg-type]
            except (asyncssh.SFTPPermissionDenied, asyncssh.SFTPNoSuchFile) as error:
                failure = error  # One file must not keep the others from being read.
                continue
            keep(letter, stamp if time.time() - letter.modified > _SETTLED_SECONDS else None)
    if failure:
        raise failure
