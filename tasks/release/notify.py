"""Tell someone that an unattended run needs them, by webhook or e-mail."""

import json
import logging
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import Any, Literal

from lotwise.tasks.release.transmit import mail
from lotwise.tasks.release.transmit.connection import TIMEOUT_SECONDS, secret
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.workspace.settings.root import Settings

Event = Literal["run_failed", "run_crashed", "orders_held", "delivery_failed"]
_TITLES: dict[Event, str] = {
    "run_failed": "the run failed",
    "run_crashed": "the run crashed",
    "orders_held": "orders are waiting for approval",
    "delivery_failed": "an order may not have reached its supplier",
}
_log = logging.getLogger(__name__)


def notify(settings: Settings, event: Event, message: str, **details: Any) -> list[str]:
    """Use every channel of `[notify]`. One that fails is logged and returned, and stops nothing."""
    buyer = f" for {settings.buyer.name}" if settings.buyer.name else ""
    title = f"Lotwise{buyer}: {_TITLES[event]}"
    channels, problems = settings.notify, []
    if channels.webhook_env:
        # Chat services show `text`, and would read `<!channel>` in it as a command.
        text = f"{title}\n{message}".replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        try:
            _post(
                channels.webhook_env, {**details, "event": event, "message": message, "text": text}
            )
        except NotSent as error:
            problems.append(f"The webhook was not notified. {error}")
    if channels.email:
        body = "\n".join([message, "", *(f"{name}: {value}" for name, value in details.items())])
        try:
            mail.send(mail.text_message(title, body), channels.email, settings.smtp)
        except (NotSent, MaybeSent) as error:
            problems.append(f"The notice was not e-mailed. {error}")
    for problem in problems:
        _log.warning(problem)
    return problems


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, drop the notice and report success."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _post(variable: str, payload: dict[str, Any]) -> None:
    """The URL is the webhook's password, so no message repeats it."""
    url = secret(variable)
    if not url.startswith(("https://", "http://")):
        raise NotSent(f"{variable} must hold a URL that starts with https:// or http://.")
    body = json.dumps(payload, default=str).encode()
    try:
        request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
        urllib.request.build_opener(_NoRedirect).open(request, timeout=TIMEOUT_SECONDS).close()
    except urllib.error.HTTPError as error:
        error.close()
        raise NotSent(f"It answered {error.code}.") from None
    except OSError as error:
        raise NotSent(f"It could not be reached: {getattr(error, 'reason', error)}") from None
    except (ValueError, HTTPException):
        raise NotSent(f"{variable} does not hold the URL of a web server.") from None
