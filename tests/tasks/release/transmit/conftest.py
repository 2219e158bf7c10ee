"""A real mail server on loopback, with a certificate from a throwaway authority."""

import asyncio
import base64
import ssl
from contextlib import ExitStack
from email import message_from_bytes, policy

import pytest
import trustme
from aiosmtpd.smtp import SMTP, AuthResult

from tests.tasks.release.transmit.background import serving


class Mailbox:
    def __init__(self):
        self.messages, self.drop_at, self.verdict = [], None, "250 OK"
        self.thinking_seconds, self.bearers = 0, []

    async def auth_XOAUTH2(self, server, arguments):  # noqa: N802
        self.bearers.append(base64.b64decode(arguments[1]))
        return AuthResult(success=True)

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if self.drop_at == "RCPT":
            server.transport.abort()
        if address.startswith("nobody"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        await asyncio.sleep(self.thinking_seconds)
        if self.verdict.startswith("250"):
            self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        if self.drop_at == "DATA":
            server.transport.abort()
        return self.verdict

    async def handle_QUIT(self, server, session, envelope):  # noqa: N802
        if self.drop_at == "QUIT":
            server.transport.abort()
        return "221 Bye"


def _log_in(server, session, envelope, mechanism, given):
    return AuthResult(success=given.password == b"open sesame", handled=False)


async def _listen(mailbox, tls, context):
    def session():
        return SMTP(
            mailbox,
            hostname="mail.test",
            tls_context=context if tls == "starttls" else None,
            authenticator=_log_in,
            auth_require_tls=False,
        )

    implicit = context if tls == "implicit" else None
    return await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0, ssl=implicit)


@pytest.fixture
def mail_server(tmp_path, monkeypatch):
    """Start a server, and give its mailbox and the `[smtp]` settings that reach it."""
    authority, running = trustme.CA(), ExitStack()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("MAIL_PASSWORD", "open sesame")

    def certified_as(name):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name).configure_cert(context)
        return context

    def start(tls="starttls", certified="127.0.0.1"):
        mailbox, context = Mailbox(), certified_as(certified)
        port = running.enter_context(serving(_listen(mailbox, tls, context)))
        login = {"user": "buyer", "password_env": "MAIL_PASSWORD", "sender": "buyer@shop.test"}
        return mailbox, {"host": "127.0.0.1", "port": port, "tls": tls or "starttls", **login}

    start.certified_as = certified_as
    with running:
        yield start
