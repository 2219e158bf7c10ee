"""Prefect's own server, on loopback, for when the user has configured none.

Prefect can start one by itself, but then the run waits idle for it, each worker starts another,
and a killed run leaves it behind. This one starts while the stages load and ends with its parent.
"""

import atexit
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path

from filelock import FileLock

from lotwise.flows import collect_garbage_rarely

USUAL_PORT = 4200


class EmbeddedServer:
    """Starts at once, in a child process. Only `url` waits for it."""

    def __init__(self, scheduler: bool) -> None:
        self.home = _home()
        with (self.home / "server.log").open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *(["scheduler"] if scheduler else [])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env={**os.environ, "PREFECT_HOME": str(self.home)},
                start_new_session=True,  # It must outlast Ctrl-C, to record how the run ended.
            )
        atexit.register(self._stop)

    @cached_property
    def url(self) -> str:
        assert self._process.stdout is not None
        for line in self._process.stdout:
            if line.startswith("http://127.0.0.1:"):
                return line.strip()
        raise OSError(f"Prefect's server did not start. See {self.home / 'server.log'}.")

    def _stop(self) -> None:
        try:
            self._process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._process.kill()


@cache
def embedded_server(scheduler: bool) -> EmbeddedServer:
    """This process's server. With `scheduler`, it also fires schedules and serves the UI."""
    return EmbeddedServer(scheduler)


def _home() -> Path:
    """A lasting folder if there is one, since a new database doubles the start-up time."""
    state = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
    home = Path(os.environ.get("PREFECT_HOME") or f"{state}/lotwise/prefect").expanduser()
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True)
    return home if os.access(home, os.W_OK) else Path(tempfile.mkdtemp(prefix="lotwise-prefect-"))


def _bind(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError:
        return socket.create_server(("127.0.0.1", 0))


@contextmanager
def _database_to_ourselves(home: Path) -> Iterator[None]:
    """Servers can share a database but not create it together, and one half made never opens."""
    database, unfinished = home / "prefect.db", home / "prefect.db.unfinished"
    with FileLock(home / "starting.lock"):
        if unfinished.exists():
            aside = Path(tempfile.mkdtemp(prefix="unfinished-", dir=home))
            for file in list(home.glob("prefect.db*")):
                file.rename(aside / file.name)
        if not database.exists():
            unfinished.touch()
        yield
        unfinished.unlink(missing_ok=True)


def _serve(home: Path, scheduler: bool) -> None:
    listener = _bind(USUAL_PORT if scheduler else 0)
    port = listener.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    os.environ["PREFECT_SERVER_API_PORT"] = str(port)
    os.environ["PREFECT_API_BLOCKS_REGISTER_ON_START"] = "false"
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(home / "ui"))

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not scheduler)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))
    serving = threading.Thread(target=server.run, args=([listener],))
    with _database_to_ourselves(home):
        serving.start()
        while not server.started:
            if not serving.is_alive():
                raise SystemExit(1)
            time.sleep(0.05)
    try:
        print(url, flush=True)
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdin.read()  # Returns when the parent ends, however it ends.
    finally:
        server.should_exit = True
        serving.join()


if __name__ == "__main__":
    collect_garbage_rarely()
    _serve(Path(os.environ["PREFECT_HOME"]), scheduler="scheduler" in sys.argv)
