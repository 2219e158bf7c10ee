"""An SFTP session with a supplier's server, which must show the key that the settings name."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import asyncssh

from lotwise.tasks.release.transmit import connection
from lotwise.tasks.release.transmit.errors import NotSent
from lotwise.tasks.workspace.settings.parties import Sftp

T = TypeVar("T")
FAILURES = (OSError, UnicodeError, asyncssh.Error)
_SLOWEST_BYTES_PER_SECOND = 20_000


def wait_for(work: Coroutine[Any, Any, T]) -> T:
    """In a thread of its own, because the caller's may already run an event loop."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()


def time_for(size: int = 0) -> asyncio.Timeout:
    return asyncio.timeout(connection.TIMEOUT_SECONDS + size / _SLOWEST_BYTES_PER_SECOND)


def cause(error: Exception) -> str:
    return str(error) or "no answer in time"


@asynccontextmanager
async def session(server: Sftp) -> AsyncIterator[asyncssh.SFTPClient]:
    try:
        async with time_for():
            ssh = await asyncssh.connect(server.host, server.port, **_credentials(server))
    except asyncssh.HostKeyNotVerifiable as error:
        raise NotSent(
            f"{server.host} did not show the host_key of the settings, so nothing was sent. "
            "Ask the supplier whether its key has changed."
        ) from error
    async with ssh:
        async with time_for():
            sftp = await ssh.start_sftp_client()
        yield sftp


def _credentials(server: Sftp) -> dict[str, Any]:
    """Only what the settings name: no agent, and nothing from ~/.ssh."""
    password = connection.secret(server.password_env) if server.password_env else None
    return {
        "username": server.user,
        "known_hosts": (_host_keys(server), [], []),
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


def _host_keys(server: Sftp) -> list[asyncssh.SSHKey]:
    """A key as it is exported, or lines of `ssh-keyscan`, which put the host before each key."""
    lines = [line for line in map(str.strip, server.host_key.splitlines()) if line[:1] not in "#@"]
    keys = []
    for text in (server.host_key, *lines, *(line.split(maxsplit=1)[-1] for line in lines)):
        with suppress(ValueError):
            keys.append(asyncssh.import_public_key(text))
    if not keys:
        raise NotSent(f"The host_key of {server.host} is not an SSH public key.")
    return keys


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
