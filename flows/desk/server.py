"""Listen on loopback, and serve the desk until it is stopped."""

import os
import re
import secrets
import socket
from pathlib import Path

import uvicorn

from lotwise.flows.desk.access import Access
from lotwise.flows.desk.app import application
from lotwise.flows.desk.state import Desk
from lotwise.tasks.workspace.faults import refusal

# For a desk that runs as a service, whose output is a log.
SECRET_VARIABLE = "LOTWISE_DESK_SECRET"


class Server:
    """It listens as soon as it is made, so its link can be opened before `run` is called."""

    def __init__(self, workspace: Path, port: int = 0, proxy_origin: str | None = None) -> None:
        # Taken out of the environment, which a run that the desk starts would inherit.
        chosen = os.environ.pop(SECRET_VARIABLE, None)
        if chosen is not None and not re.fullmatch(r"[A-Za-z0-9_-]{32,}", chosen):
            problem = f"{SECRET_VARIABLE} needs at least 32 letters, digits, - or _."
            raise refusal("usage", problem, "`openssl rand -hex 24` makes one.")
        self._socket = _listen(port)
        port = self._socket.getsockname()[1]
        access = Access(chosen or secrets.token_urlsafe(32), port, proxy_origin)
        self.link = access.link.replace(chosen, f"${SECRET_VARIABLE}") if chosen else access.link
        self.desk = Desk(workspace, access)
        self.desk.read_ahead()
        config = uvicorn.Config(
            application(self.desk),
            access_log=False,  # It would record the link.
            log_config=None,
            proxy_headers=False,
            server_header=False,
            ws="none",
            lifespan="off",
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        with self._socket, self.desk.watching_for_runs():
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        problem = f"The desk cannot listen on port {port}: {os.strerror(error.errno or 0)}."
        raise refusal("usage", problem, "Give another --port, or none.") from None
