"""A source that is slow or fails for a moment."""

import sqlite3
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from lotwise.tasks.ingest import remote
from tests.tasks.harness import SALES, read

BODY = f"{SALES}2026-01-05,A,3\n".encode()


@contextmanager
def serving(*mishaps):
    """A server that has these mishaps in turn, and then answers. Yields its URL and its log."""
    requests, done = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mishap = dict(enumerate(mishaps)).get(len(requests), 200)
            requests.append(self.path)
            if mishap == "hang":
                done.wait(30)
            elif mishap != "drop":
                self.send_response(200 if mishap == "cut" else mishap)
                self.send_header("Content-Length", str(len(BODY)))
                self.end_headers()
                self.wfile.write(BODY[: 20 if mishap == "cut" else None])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/sales.csv?$select=*", requests
        finally:
            done.set()
            server.shutdown()


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(remote, "RETRY_SECONDS", (0, 0))


@pytest.mark.parametrize("mishaps", [(), (429, 503), ("cut", "drop")])
def test_a_url_is_fetched_once_and_again_only_after_a_mishap(tmp_path, mishaps):
    with serving(*mishaps) as (url, requests):
        result = read(tmp_path, settings=f'[inputs.sales]\nsource = "{url}"')
    assert result.rows("sales", "quantity") == [(3,)]
    assert len(requests) == len(mishaps) + 1


def test_a_refusal_is_not_tried_again(tmp_path):
    with serving(403) as (url, requests):
        result = read(tmp_path, settings=f'[inputs.sales]\nsource = "{url}"')
    assert "403" in result.only("fatal").problem and len(requests) == 1


def test_a_url_that_hangs_is_given_up(tmp_path):
    with serving("hang") as (url, _):
        result = read(tmp_path, settings=f'[inputs.sales]\nsource = "{url}"\ntimeout_seconds = 0.3')
    assert "timeout_seconds" in result.only("fatal").remedy


def test_a_query_that_hangs_is_cancelled(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.db")) as database:
        database.execute("create table sold (day)")
    endless = "with recursive n(x) as (select 1 union all select x from n) select count(*) from n"
    source = f'[inputs.sales]\nsource = "sqlite:///../erp.db"\nquery = "{endless}"'
    before = set(threading.enumerate())
    import sqlalchemy  # noqa: F401  So that the time is the query's.

    result = read(tmp_path, settings=f"[inputs]\ntimeout_seconds = 1\n{source}")
    assert "within 1 seconds" in result.only("fatal").problem
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
