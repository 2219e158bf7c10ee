import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from lotwise.tasks.release.notify import notify
from lotwise.tasks.workspace.settings.root import Settings

HOOK = {"webhook_env": "HOOK"}


@pytest.fixture
def webhook(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.send_header("Location", "/moved")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status = [], 200
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/token")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_the_webhook_gets_the_event_as_json(webhook):
    assert notify(Settings(notify=HOOK), "run_failed", "No <!here>.", workspace=Path("w")) == []
    (attachment,) = webhook.posts[0].pop("attachments")
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["body"][1]["inlines"][0]["text"] == "No <!here>."
    assert webhook.posts == [
        {
            "event": "run_failed",
            "message": "No <!here>.",
            "text": "Lotwise: the run failed\nNo &lt;!here&gt;.",
            "type": "message",
            "workspace": "w",
        }
    ]


def test_without_settings_nobody_is_told(webhook):
    assert notify(Settings(), "run_failed", "No sales.") == webhook.posts == []


@pytest.mark.parametrize("status", [302, 500])
def test_a_failing_webhook_does_not_stop_the_mail(webhook, mail_server, status):
    mailbox, smtp = mail_server()
    webhook.status = status
    settings = Settings(notify=HOOK | {"email": "me@shop.test"}, smtp=smtp)
    problems = notify(settings, "orders_held", "2 orders are held.")
    assert problems == [f"The webhook was not notified. It answered {status}."]
    assert mailbox.messages[0]["Subject"] == "Lotwise: orders are waiting for approval"
    assert "2 orders are held." in mailbox.messages[0].get_content()


@pytest.mark.parametrize("url", ["", "token", "http://[token"])
def test_a_bad_url_is_reported_and_never_repeated(monkeypatch, url):
    monkeypatch.setenv("HOOK", url)
    (problem,) = notify(Settings(notify=HOOK), "run_crashed", "Killed.")
    assert "HOOK" in problem
    assert "token" not in problem
