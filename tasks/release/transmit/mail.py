"""E-mail by SMTP. The connection is always encrypted, and the server's certificate verified."""

import hashlib
import smtplib
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate

from lotwise.tasks.release.formats.document import Order
from lotwise.tasks.release.formats.render import FORMATS, file_path
from lotwise.tasks.release.transmit.connection import TIMEOUT_SECONDS, secret
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.release.transmit.oauth import access_token
from lotwise.tasks.workspace.settings.parties import Smtp
from lotwise.tasks.workspace.words import count

# RFC 5321, 4.5.3.2.6. A server may scan a message for minutes, and has it if we hang up meanwhile.
ANSWER_TO_MESSAGE_SECONDS = 600


def text_message(subject: str, text: str) -> EmailMessage:
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    # The mail library decodes `=?...?=` in a header, which would let text bring in a line break.
    message["Subject"] = " ".join(subject.replace("=?", "= ?").split())
    message.set_content(text)
    return message


def order_message(order: Order, content: bytes) -> EmailMessage:
    buyer = f" from {order.buyer.name}" if order.buyer.name else ""
    title = f"{'TEST: ' if order.test else ''}Purchase order {order.order_id}{buyer}"
    lines = count(len(order.lines), "line")
    message = text_message(title, f"{title}, dated {order.order_date}, is attached: {lines}.\n")
    maintype, subtype = FORMATS[order.format].media_type.split("/")
    # Without a charset, a mail client takes text for ASCII.
    charset = {"charset": "utf-8"} if maintype == "text" else {}
    name = file_path(order).name
    message.add_attachment(content, maintype, subtype, filename=name, params=charset)
    # The same order always has the same id, so that a mail system can tell a second copy.
    digest = hashlib.sha256(order.to_json().encode()).hexdigest()[:32]
    message["Message-ID"] = f"<{digest}@lotwise.invalid>"
    return message


def send(message: EmailMessage, to: Sequence[str] | str, server: Smtp | None) -> str:
    """Send to all of `to` or to none, so that another attempt gives nobody a second copy."""
    if server is None:
        raise NotSent("E-mail needs an [smtp] table in lotwise.toml.")
    recipients = [to] if isinstance(to, str) else list(to)
    message["From"], message["To"] = server.sender, ", ".join(recipients)
    message["Date"] = formatdate(usegmt=True)
    with _session(server) as smtp:
        _expect(smtp.mail(server.sender), f"the sender {server.sender}")
        for recipient in recipients:
            _expect(smtp.rcpt(recipient), f"the recipient {recipient}")
        try:
            with _patience(smtp):
                reply = smtp.data(message.as_bytes())
        except smtplib.SMTPDataError:  # refused before the message was written
            raise
        except OSError as error:
            raise MaybeSent(f"{server.host} did not confirm the e-mail: {error}") from error
        _expect(reply, "the message")
    return f"e-mailed to {', '.join(recipients)}"


@contextmanager
def _patience(smtp: smtplib.SMTP) -> Iterator[None]:
    assert smtp.sock
    smtp.sock.settimeout(ANSWER_TO_MESSAGE_SECONDS)
    yield
    if smtp.sock:
        smtp.sock.settimeout(TIMEOUT_SECONDS)


@contextmanager
def _session(server: Smtp) -> Iterator[smtplib.SMTP]:
    password = secret(server.password_env) if server.password_env else ""
    token = access_token(server.oauth) if server.oauth else None
    tls = ssl.create_default_context()
    try:
        with closing(_connect(server, tls)) as smtp:
            if server.tls == "starttls":
                smtp.starttls(context=tls)
            smtp.ehlo_or_helo_if_needed()
            if token:
                # A refusal comes as a challenge, which must get an empty answer.
                greeting = f"user={server.user}\x01auth=Bearer {token}\x01\x01"
                smtp.auth("XOAUTH2", lambda challenge=None: greeting if challenge is None else "")
            elif server.user:
                smtp.login(server.user, password)
            yield smtp
            with suppress(OSError):  # the message is accepted, however the goodbye goes
                smtp.quit()
    except UnicodeError:
        raise NotSent("The SMTP host, user and password must be valid ASCII names.") from None
    except smtplib.SMTPAuthenticationError as error:
        hint = "" if token else " Microsoft 365 needs [smtp.oauth], and Gmail an app password."
        answer = f"{error.smtp_code} {error.smtp_error!r}"
        raise NotSent(f"{server.host} refused the log-in: {answer}.{hint}") from error
    except OSError as error:  # smtplib's and ssl's errors are of this kind too
        raise NotSent(f"Could not send through {server.host}:{server.port}: {error}") from error


def _connect(server: Smtp, tls: ssl.SSLContext) -> smtplib.SMTP:
    # Left to itself, smtplib would look up this machine's name and tell it to the server.
    name = server.sender.partition("@")[2]
    if server.tls == "implicit":
        return smtplib.SMTP_SSL(
            server.host, server.port, name, timeout=TIMEOUT_SECONDS, context=tls
        )
    return smtplib.SMTP(server.host, server.port, name, timeout=TIMEOUT_SECONDS)


def _expect(reply: tuple[int, bytes], what: str) -> None:
    code, text = reply
    if code < 0:  # smtplib's code for a reply that it could not read
        raise MaybeSent(f"The mail server's answer about {what} could not be read.")
    if code // 100 != 2:
        raise NotSent(f"The mail server refused {what}: {code} {text.decode(errors='replace')}")
