import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture(scope="module")
def listener():
    """A webhook on loopback, at the URL in $NOTICES."""
    posts = []

    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response_only(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Inbox) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("NOTICES", f"http://127.0.0.1:{server.server_port}/")
        patch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield posts
        server.shutdown()


@pytest.fixture
def notices(listener):
    """What the webhook has been sent during this test."""
    listener.clear()
    return listener
