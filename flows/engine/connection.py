"""Which Prefect server a command talks to: the user's, or else an embedded one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from lotwise.flows.engine.server import embedded_server
from lotwise.flows.terminal import Progress


def start_server_if_needed(scheduler: bool) -> None:
    """Returns at once, so that the caller can load what it needs in the meantime."""
    if not get_current_settings().api.url:
        embedded_server(scheduler)


@contextmanager
def prefect_api(scheduler: bool) -> Iterator[str]:
    """Wait for the server, and yield its URL. Flows, tasks and workers inside all report to it."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise ConnectionError(
                    f"The Prefect server of PREFECT_API_URL does not answer: {error}. "
                    "Start it, or unset that to use the embedded server."
                )
        yield url
        return
    with Progress("starting Prefect"):
        url = embedded_server(scheduler).url
    bypassed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if "127.0.0.1" not in bypassed:
        os.environ["no_proxy"] = f"{bypassed},127.0.0.1".lstrip(",")
    with temporary_settings({PREFECT_API_URL: url}):
        yield url
