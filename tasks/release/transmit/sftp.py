"""Upload by SFTP under a temporary name, then rename, so that nobody reads half a file.

Many drop boxes take a file as soon as it is closed, whatever its name. So once writing has begun,
an upload that fails is in doubt, unless its unfinished file can be found and taken back.
"""

import posixpath
from dataclasses import dataclass
from typing import Literal

import asyncssh

from lotwise.tasks.release.transmit import ssh
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.workspace.settings.parties import Sftp

# Errors that come from our end of the line. Any other is the server's answer.
_NO_ANSWER = (asyncssh.SFTPConnectionLost, asyncssh.SFTPNoConnection, asyncssh.SFTPBadMessage)


@dataclass
class _Upload:
    server: Sftp
    path: str
    content: bytes
    # How far it came, which decides what a failure means.
    step: Literal["connecting", "writing", "renaming", "delivered"] = "connecting"

    @property
    def first_name(self) -> str:
        folder, name = posixpath.split(self.path)
        return posixpath.join(folder, f".{name}.part") if self.server.rename else self.path

    async def run(self) -> None:
        async with ssh.session(self.server) as sftp, ssh.time_for(len(self.content)):
            if not await self._is_there(sftp):
                file = await sftp.open(self.first_name, "wb")
                self.step = "writing"
                await file.write(self.content)
                await file.close()
                if self.server.rename:
                    self.step = "renaming"
                    await sftp.rename(self.first_name, self.path)
            self.step = "delivered"

    async def _is_there(self, sftp: asyncssh.SFTPClient) -> bool:
        try:
            await sftp.stat(self.path)
        except _NO_ANSWER:
            raise
        except asyncssh.SFTPError:  # A drop box may let nobody look.
            return False
        async with sftp.open(self.path, "rb") as file:
            if await file.read(len(self.content) + 1) != self.content:
                raise NotSent(f"{self.server.host} already has a different file named {self.path}.")
        return True

    async def take_back(self) -> bool:
        """Remove the unfinished file. A whole one, or none, may have been taken."""
        try:
            async with ssh.session(self.server) as sftp, ssh.time_for():
                size = (await sftp.stat(self.first_name)).size
                if size is None or size >= len(self.content):
                    return False
                await sftp.remove(self.first_name)
        except (NotSent, *ssh.FAILURES):
            return False
        return True


def upload(name: str, content: bytes, server: Sftp) -> str:
    attempt = _Upload(server, posixpath.join(server.folder, name), content)
    place = f"{server.host}:{attempt.path}"
    try:
        ssh.wait_for(attempt.run())
    except ssh.FAILURES as error:
        step, cause = attempt.step, ssh.cause(error).rstrip(".")
        if step == "connecting" or (step == "writing" and ssh.wait_for(attempt.take_back())):
            raise NotSent(f"Could not upload {place}: {cause}") from error
        if step != "delivered":
            refused = step == "renaming" and not isinstance(error, (OSError, *_NO_ANSWER))
            hint = " If it takes files as they come, set `rename = false`." if refused else ""
            raise MaybeSent(f"The server did not confirm {place}: {cause}.{hint}") from error
    return f"uploaded to {place}"
