"""Upload by SFTP under a temporary name, then rename, so that nobody reads half a file."""

import asyncio
import posixpath
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import asyncssh

from lotwise.tasks.release.transmit import connection
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.workspace.settings.parties import Sftp

_SLOWEST_BYTES_PER_SECOND = 20_000
# Errors that come from our end of the line. Any other is the server's answer.
_NO_ANSWER = (asyncssh.SFTPConnectionLost, asyncssh.SFTPNoConnection, asyncssh.SFTPBadMessage)


@dataclass
class _Progress:
    """How far the upload came, which decides what a failure means."""

    renaming: bool = False
    delivered: bool = False


def upload(name: str, content: bytes, server: Sftp) -> str:
    path, progress = posixpath.join(server.folder, name), _Progress()
    work = _upload(path, content, server, _credentials(server), progress)
    try:
        # In a thread of its own, because the caller's may already run an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, work).result()
    except asyncssh.HostKeyNotVerifiable as error:
        raise NotSent(
            f"{server.host} did not show the host_key of the settings, so nothing was sent. "
            "Ask the supplier whether its key has changed."
        ) from error
    except (OSError, UnicodeError, asyncssh.Error) as error:
        if not progress.delivered:
            raise _failure(error, f"{server.host}:{path}", progress) from error
    return f"uploaded to {server.host}:{path}"


def _failure(error: Exception, place: str, progress: _Progress) -> Exception:
    cause = str(error) or "no answer in time"
    answered = isinstance(error, asyncssh.SFTPError) and not isinstance(error, _NO_ANSWER)
    if progress.renaming and not answered:
        return MaybeSent(f"The server did not confirm {place}: {cause}")
    return NotSent(f"Could not upload {place}: {cause}")


async def _upload(
    path: str, content: bytes, server: Sftp, credentials: dict[str, Any], progress: _Progress
) -> None:
    folder, name = posixpath.split(path)
    temporary = posixpath.join(folder, f".{name}.part")
    async with (
        asyncio.timeout(connection.TIMEOUT_SECONDS + len(content) / _SLOWEST_BYTES_PER_SECOND),
        asyncssh.connect(server.host, server.port, **credentials) as ssh,
        ssh.start_sftp_client() as sftp,
    ):
        if await sftp.exists(path):
            async with sftp.open(path, "rb") as file:
                if await file.read(len(content) + 1) != content:
                    raise NotSent(f"{server.host} already has a different file named {path}.")
        else:
            async with sftp.open(temporary, "wb") as file:
                await file.write(content)
            progress.renaming = True
            await sftp.rename(temporary, path)
        progress.delivered = True


def _credentials(server: Sftp) -> dict[str, Any]:
    """Only what the settings name: no agent, and nothing from ~/.ssh."""
    password = connection.secret(server.password_env) if server.password_env else None
    try:
        host_key = asyncssh.import_public_key(server.host_key)
    except ValueError as error:
        raise NotSent(f"The host_key of {server.host} is not an SSH public key.") from error
    return {
        "username": server.user,
        "known_hosts": ([host_key], [], []),
        # The known key's kind first, then any other. A server that has no key of the kinds asked
        # for may hang up without a word, which would hide that its key is not the known one.
        "server_host_key_algs": "+*",
        "password": None if server.key_env else password,
        "client_keys": [_private_key(server.key_env, password)] if server.key_env else None,
        "agent_path": None,
        "config": None,
        "gss_host": None,
        "x509_trusted_certs": None,
    }


def _private_key(variable: str, passphrase: str | None) -> asyncssh.SSHKey:
    key = connection.secret(variable)
    try:
        text = key if "PRIVATE KEY" in key else Path(key).expanduser().read_bytes()
        return asyncssh.import_private_key(text, passphrase)
    except (OSError, ValueError):
        # The cause could quote the key.
        raise NotSent(
            f"{variable} holds neither a private key nor the path of one, "
            "or the passphrase is wrong."
        ) from None
