"""Tables from SQLite, and from a PostgreSQL cluster that the tests start on loopback."""

import os
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import pytest

from lotwise.tasks.ingest import remote
from tests.support import require
from tests.tasks.harness import read

PASSWORD = "s3cr@t/w0rd%"


@pytest.fixture(scope="module")
def postgres():
    """The port of a server whose user `planner` has PASSWORD."""
    installed = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    initdb = next(filter(None, installed), None)
    require(initdb and find_spec("psycopg"), "PostgreSQL or psycopg is not installed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [Path(initdb).resolve().with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, capture_output=True)

        run("initdb", "-U", "planner", "--pwfile=password", "-A", "scram-sha-256", "--no-sync")
        run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''", "-w", "start")
        try:
            yield port
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def from_query(tmp_path, source, query):
    return read(tmp_path, settings=f'[inputs.sales]\nsource = "{source}"\nquery = """{query}"""')


def stored_bytes(result):
    files = [path for path in result.job.workspace.rglob("*") if path.is_file()]
    return b"".join(path.read_bytes() for path in files) + repr(result).encode()


def test_postgres(tmp_path, postgres, monkeypatch):
    monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
    query = """select (timestamp '2026-01-05 10:30' + n * interval '1 day') as date,
        '0017' as sku, 1.234::numeric * n as quantity, n = 1 as promo
        from generate_series(1, 2) n where 'a:b' like 'a%';"""
    source = f"postgresql+psycopg://planner:${{ERP_PASSWORD}}@127.0.0.1:{postgres}/postgres"
    result = from_query(tmp_path, source, query)
    assert result.complaints == []
    assert result.rows("sales", "date", "sku", "quantity", "promo") == [
        (date(2026, 1, 6), "0017", 1.234, 1),
        (date(2026, 1, 7), "0017", 2.468, 0),
    ]
    assert b"w0rd" not in stored_bytes(result)


@pytest.mark.parametrize(
    ("password", "query", "cause", "tries"),
    [("wrong-w0rd", "select 1", "authentication", 3), (PASSWORD, "select * from nil", "nil", 1)],
)
def test_a_failure_tells_its_cause_and_no_secret(
    tmp_path, postgres, monkeypatch, password, query, cause, tries
):
    pauses = []
    monkeypatch.setattr(remote.time, "sleep", pauses.append)
    login = f"planner:{quote(password, safe='')}"
    monkeypatch.setenv("ERP", f"postgresql+psycopg://{login}@127.0.0.1:{postgres}/postgres")
    result = from_query(tmp_path, "${ERP}", query)
    assert cause in result.only("fatal").problem
    assert b"w0rd" not in stored_bytes(result)
    assert len(pauses) == tries - 1


def test_an_error_that_quotes_the_secret_is_masked(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", PASSWORD)
    result = read(tmp_path, settings='[inputs.sales]\nsource = "memory://${TOKEN}/sales.csv"')
    assert "***" in result.only("fatal").problem
    assert b"w0rd" not in stored_bytes(result)


def test_an_unset_variable_is_named(tmp_path):
    assert "NOT_SET" in from_query(tmp_path, "${NOT_SET}", "select 1").only("fatal").problem


def test_sqlite_by_a_path_from_the_workspace(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.db")) as database, database:
        database.execute("create table sold (day, item, qty)")
        database.execute("insert into sold values ('2026-01-05', 17, 2), ('2026-01-06', 'NA', 'x')")
    result = from_query(tmp_path, "sqlite:///../erp.db", "select * from sold")
    assert result.rows("sales", "sku", "quantity", "unreadable") == [
        ("17", 2, None),
        ("NA", None, "quantity: x"),
    ]
    assert from_query(tmp_path, "sqlite:///../none.db", "select 1").only("fatal")
    assert not (tmp_path / "none.db").exists()
