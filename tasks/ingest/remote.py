"""Tables from a database or a URL, whose secrets come from the environment and stay there."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from pathlib import Path, PurePosixPath
from threading import Thread
from typing import Any, TypeVar
from urllib.parse import quote, unquote, urlsplit

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.grid import Grid, from_records
from lotwise.tasks.ingest.header_checks import find_layout
from lotwise.tasks.ingest.headers import Wanted
from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.settings.inputs import VARIABLE

Fetched = TypeVar("Fetched")
# The pauses before each further try.
RETRY_SECONDS = (1, 4)
TIMEOUT_SECONDS = 600
_CANCEL_SECONDS = 2
# The answers of a web server that is busy or restarting.
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


def expanded(wanted: Wanted) -> str:
    """The source with its `${NAME}`s filled in. Inside a URL, their values are escaped."""
    source = wanted.source.source or ""
    if unset := [name for name in VARIABLE.findall(source) if name not in os.environ]:
        problem = f"The environment variable {unset[0]} is not set."
        raise refusal("missing_secret", problem, "Set it where Lotwise runs.", wanted.section)
    escape = "://" in source
    return VARIABLE.sub(
        lambda name: quote(os.environ[name[1]], safe="") if escape else os.environ[name[1]], source
    )


def _in_time(fetch: Callable[[], Fetched], wanted: Wanted, cancel: Callable[[], None]) -> Fetched:
    """Not every driver has a time-out, so the wait is for a thread that cannot block the exit."""
    seconds, outcome = wanted.source.timeout_seconds or TIMEOUT_SECONDS, Future[Fetched]()

    def work() -> None:
        try:
            outcome.set_result(_fetched(fetch, wanted, outcome))
        except BaseException as error:
            with suppress(InvalidStateError):
                outcome.set_exception(error)

    worker = Thread(target=work, daemon=True)
    worker.start()
    worker.join(seconds)
    if not outcome.cancel():
        return outcome.result()
    canceller = Thread(target=cancel, daemon=True)
    canceller.start()
    canceller.join(_CANCEL_SECONDS)
    problem = f"The source has not answered in full within {seconds:g} seconds."
    remedy = f"Check that the server is well, or raise `timeout_seconds` under {wanted.section}."
    raise refusal("unreachable", problem, remedy, wanted.section)


def _fetched(fetch: Callable[[], Fetched], wanted: Wanted, outcome: Future) -> Fetched:
    """Try again after a lost connection. Each driver has its own errors, and some quote the URL."""
    pauses = list(RETRY_SECONDS)
    while True:
        try:
            return fetch()
        except Refused:
            raise
        except Exception as error:
            if not pauses or outcome.cancelled() or not _may_pass(error):
                raise _unreachable(error, wanted) from None
        time.sleep(pauses.pop(0))


def _may_pass(error: BaseException) -> bool:
    """By name, since only the library in use is imported. fsspec wraps aiohttp's errors."""
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if "ClientSSLError" in kinds:
        return False
    lost = "OperationalError" in kinds and "sqlite" not in str(error)
    lost |= not kinds.isdisjoint({"ClientConnectionError", "ClientPayloadError"})
    lost |= getattr(error, "status", None) in _PASSING_STATUSES
    if lost or isinstance(error, ConnectionError | TimeoutError):
        return True
    return "FileNotFoundError" in kinds and bool(error.__cause__ and _may_pass(error.__cause__))


def _unreachable(error: Exception, wanted: Wanted) -> Refused:
    cause = getattr(error, "orig", None) or error
    text = f"{type(cause).__name__}: {cause}"
    for secret in sorted(_secrets(wanted), key=len, reverse=True):
        text = text.replace(secret, "***")
    remedy = "Check `source` and `query`, and that the server is up."
    if isinstance(error, ImportError):
        remedy = "Install its driver. For PostgreSQL that is the extra lotwise[postgres]."
    problem = f"The source cannot be read ({' '.join(text.split())[:500]})."
    return refusal("unreachable", problem, remedy, wanted.section)


def _secrets(wanted: Wanted) -> set[str]:
    secrets = set()
    for name in VARIABLE.findall(wanted.source.source or ""):
        value = os.environ.get(name, "")
        secrets.add(value)
        if "://" in value:
            login, _, rest = value.partition("://")[2].rpartition("@")
            # An unescaped @ in a password makes a driver take the rest of it for the host.
            secrets.update(login.partition(":")[2].split("@"))
            secrets.update(pair.partition("=")[2] for pair in rest.partition("?")[2].split("&"))
    spellings = {form for s in secrets for form in (s, quote(s, safe=""), quote(s), unquote(s))}
    return spellings - {""}


def read_query(workspace: Path, wanted: Wanted) -> Grid:
    connections: list[Any] = []

    def cancel() -> None:
        """So that the server does not work on for nobody."""
        for connection in connections[-1:]:
            with suppress(Exception):
                (getattr(connection, "interrupt", None) or connection.cancel)()

    return _in_time(lambda: _query(workspace, wanted, connections), wanted, cancel)


def _query(workspace: Path, wanted: Wanted, connections: list[Any]) -> Grid:
    import sqlalchemy

    file, url = f"{wanted.section} query", sqlalchemy.make_url(expanded(wanted))
    if url.get_backend_name() == "sqlite" and url.database:
        # SQLite would make an empty database where there is none.
        url = url.set(database=str((workspace / url.database).resolve(strict=True)))
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    # Nothing is committed, and rows are fetched in batches.
    with engine.connect().execution_options(yield_per=50_000, no_parameters=True) as link:
        connections.append(link.connection.dbapi_connection)
        result = link.exec_driver_sql((wanted.source.query or "").strip().rstrip(";"))
        layout = find_layout([list(result.keys())], wanted, file)
        cells, rows = from_records(file, layout, wanted, enumerate(result, 1))
    return Grid(file, layout, cells, rows, points_are_decimal=True)


def download(wanted: Wanted, folder: Path) -> dict[str, Path]:
    """Copy the files at an fsspec URL into `folder`. Returns them by their names in messages."""
    return _in_time(lambda: _download(wanted, folder), wanted, lambda: None)


def _download(wanted: Wanted, folder: Path) -> dict[str, Path]:
    import fsspec

    system, path = fsspec.core.url_to_fs(expanded(wanted))
    on_web = path.startswith(("http://", "https://"))
    if "*" in (urlsplit(path).path if on_web else path):
        found = [name for name in system.glob(path) if on_web or system.isfile(name)]
    elif on_web or system.isfile(path):
        # On the web, to ask whether a file is there is to fetch it.
        found = [path]
    else:
        system.ls(path)  # Unlike `find`, it fails with the cause.
        found = system.find(path)
    limits.at_most(limits.FILES_A_TABLE, len(found), "files", wanted.section)
    copies: dict[str, Path] = {}
    for number, remote in enumerate(sorted(found)):
        name = PurePosixPath(urlsplit(remote).path if "://" in remote else remote).name
        file = f"{wanted.section} {name}"
        file += f" ({number + 1})" if file in copies else ""
        copies[file] = folder / wanted.table.name / str(number) / (name or "index")
        copies[file].parent.mkdir(parents=True, exist_ok=True)
        if on_web:
            _fetch_page(system, remote, copies[file], file, wanted)
        else:
            limits.at_most(limits.FILE_BYTES, system.size(remote) or 0, "bytes", file)
            system.get_file(remote, str(copies[file]))
    return copies


def _fetch_page(system: Any, url: str, copy: Path, file: str, wanted: Wanted) -> None:
    """In one request, whose size is checked as it comes."""
    from fsspec.callbacks import Callback

    def check(size: int | None, value: int, **_: object) -> None:
        limits.at_most(limits.FILE_BYTES, max(size or 0, value), "bytes", file)

    # A little later than the wait ends, so that a request that was given up does end.
    seconds = (wanted.source.timeout_seconds or TIMEOUT_SECONDS) + 1
    system.get_file(url, str(copy), callback=Callback(hooks={"limit": check}), timeout=seconds)
