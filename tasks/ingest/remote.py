"""Tables from a database or a URL, whose secrets come from the environment and stay there."""

import os
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import TypeVar
from urllib.parse import quote, unquote, urlsplit

from lotwise.tasks.ingest import limits
from lotwise.tasks.ingest.grid import Grid, from_records
from lotwise.tasks.ingest.headers import Wanted, find_layout
from lotwise.tasks.workspace.faults import Refused, refusal
from lotwise.tasks.workspace.settings.inputs import VARIABLE

Fetched = TypeVar("Fetched")
# The pauses before each further try.
RETRY_SECONDS = (1, 4)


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


def _fetched(fetch: Callable[[], Fetched], wanted: Wanted) -> Fetched:
    """Try again after a lost connection. Each driver has its own errors, and some quote the URL."""
    pauses = list(RETRY_SECONDS)
    while True:
        try:
            return fetch()
        except Refused:
            raise
        except Exception as error:
            if not pauses or not _may_pass(error):
                raise _unreachable(error, wanted) from None
        time.sleep(pauses.pop(0))


def _may_pass(error: Exception) -> bool:
    lost = type(error).__name__ == "OperationalError" and "sqlite" not in str(error)
    return lost or isinstance(error, ConnectionError | TimeoutError)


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
    return _fetched(lambda: _query(workspace, wanted), wanted)


def _query(workspace: Path, wanted: Wanted) -> Grid:
    import sqlalchemy

    file, url = f"{wanted.section} query", sqlalchemy.make_url(expanded(wanted))
    if url.get_backend_name() == "sqlite" and url.database:
        # SQLite would make an empty database where there is none.
        url = url.set(database=str((workspace / url.database).resolve(strict=True)))
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    # Nothing is committed, and rows are fetched in batches.
    with engine.connect().execution_options(yield_per=50_000, no_parameters=True) as link:
        result = link.exec_driver_sql((wanted.source.query or "").strip().rstrip(";"))
        layout = find_layout([list(result.keys())], wanted, file)
        cells, rows = from_records(file, layout, wanted, enumerate(result, 1))
    return Grid(file, layout, cells, rows, points_are_decimal=True)


def download(wanted: Wanted, folder: Path) -> dict[str, Path]:
    """Copy the files at an fsspec URL into `folder`. Returns them by their names in messages."""
    return _fetched(lambda: _download(wanted, folder), wanted)


def _download(wanted: Wanted, folder: Path) -> dict[str, Path]:
    import fsspec

    system, path = fsspec.core.url_to_fs(expanded(wanted))
    if "*" in path:
        found = [name for name in system.glob(path) if system.isfile(name)]
    elif system.isfile(path):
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
        limits.at_most(limits.FILE_BYTES, system.size(remote) or 0, "bytes", file)
        copies[file] = folder / wanted.table.name / str(number) / name
        copies[file].parent.mkdir(parents=True, exist_ok=True)
        system.get_file(remote, str(copies[file]))
    return copies
