import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest

from lotwise.tasks.release.transmit import mail
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.release.transmit.send import route, transmit
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.samples import BUYER, order

CONTENT = "sku\r\ncafé\n.\r\n".encode()


def mailed(smtp, to="orders@acme.test", document=None):
    settings = Settings(smtp=smtp, suppliers={"ACME": {"email": to}})
    return transmit(document or order(), CONTENT, settings)


def test_only_a_purchase_from_that_supplier_takes_its_route():
    settings = Settings(suppliers={"ACME": {"email": "orders@acme.test"}})
    assert route(order(), settings) == "email"
    assert route(order(kind="transfer"), settings) == route(order(), Settings()) == "outbox"


@pytest.mark.parametrize("tls", ["starttls", "implicit"])
def test_the_file_arrives_byte_for_byte(mail_server, tls):
    mailbox, smtp = mail_server(tls)
    assert mailed(smtp) == "e-mailed to orders@acme.test"
    (message,) = mailbox.messages
    (attachment,) = message.iter_attachments()
    assert message["Subject"] == "Purchase order PO-20260105-7 from Corner Grocer"
    assert attachment.get_filename() == "PO-20260105-7.csv"
    assert attachment.get_payload(decode=True) == CONTENT
    assert "café" in attachment.get_content()


def test_a_server_may_think_longer_about_the_message_than_about_a_command(mail_server, monkeypatch):
    mailbox, smtp = mail_server()
    monkeypatch.setattr(mail, "TIMEOUT_SECONDS", 1.5)
    mailbox.thinking_seconds = 2
    assert mailed(smtp).startswith("e-mailed")


def test_logging_in_with_oauth(mail_server, monkeypatch):
    class Tokens(BaseHTTPRequestHandler):
        def do_POST(self):
            form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            known = (form["grant_type"], form["client_secret"]) == ("client_credentials", "s&3")
            self.send_response(200 if known else 401)
            self.end_headers()
            self.wfile.write(b'{"access_token": "T0KEN"}')

    mailbox, smtp = mail_server()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Tokens) as provider:
        tls = mail_server.certified_as("127.0.0.1")
        provider.socket = tls.wrap_socket(provider.socket, server_side=True)
        threading.Thread(target=provider.serve_forever, args=(0.01,), daemon=True).start()
        url = f"https://127.0.0.1:{provider.server_port}/token"
        oauth = {"token_url": url, "client_id": "app", "client_secret_env": "SECRET"}
        smtp |= {"password_env": None, "oauth": oauth}
        monkeypatch.setenv("SECRET", "wrong")
        with pytest.raises(NotSent, match=r"no access token\. It answered 401"):
            mailed(smtp)
        monkeypatch.setenv("SECRET", "s&3")
        mailed(smtp)
        provider.shutdown()
    assert mailbox.bearers == [b"user=buyer\x01auth=Bearer T0KEN\x01\x01"]
    assert len(mailbox.messages) == 1


@pytest.mark.parametrize("name", ["Café\r\nBcc: x@y.test", "=?utf-8?q?a=0D=0ABcc:_x@y.test?="])
def test_a_name_cannot_add_a_header(mail_server, name):
    mailbox, smtp = mail_server()
    mailed(smtp, document=order(buyer=replace(BUYER, name=name)))
    assert "Bcc" in mailbox.messages[0]["Subject"]
    assert mailbox.messages[0]["Bcc"] is None


@pytest.mark.parametrize(
    ("server", "words"), [({"tls": None}, "STARTTLS"), ({"certified": "other.test"}, "certificate")]
)
def test_nothing_is_sent_without_verified_tls(mail_server, server, words):
    mailbox, smtp = mail_server(**server)
    with pytest.raises(NotSent, match=words):
        mailed(smtp)
    assert mailbox.messages == []


@pytest.mark.parametrize(("password", "words"), [("wrong", "535"), ("", "MAIL_PASSWORD")])
def test_a_wrong_or_missing_password(mail_server, monkeypatch, password, words):
    _, smtp = mail_server()
    monkeypatch.setenv("MAIL_PASSWORD", password)
    with pytest.raises(NotSent, match=words):
        mailed(smtp)


def test_one_refused_recipient_stops_the_mail_for_all(mail_server):
    mailbox, smtp = mail_server()
    with pytest.raises(NotSent, match=r"nobody@acme\.test: 550"):
        mailed(smtp, ["orders@acme.test", "nobody@acme.test"])
    assert mailbox.messages == []


def test_a_refused_message_did_not_go(mail_server):
    mailbox, smtp = mail_server()
    mailbox.verdict = "452 Mailbox full"
    with pytest.raises(NotSent, match="Mailbox full"):
        mailed(smtp)


@pytest.mark.parametrize(
    ("step", "error", "arrived"), [("RCPT", NotSent, 0), ("DATA", MaybeSent, 1)]
)
def test_a_dropped_connection(mail_server, step, error, arrived):
    mailbox, smtp = mail_server()
    mailbox.drop_at = step
    with pytest.raises(error):
        mailed(smtp)
    assert len(mailbox.messages) == arrived


def test_a_connection_dropped_after_acceptance_is_a_delivery(mail_server):
    mailbox, smtp = mail_server()
    mailbox.drop_at = "QUIT"
    assert mailed(smtp).startswith("e-mailed")
