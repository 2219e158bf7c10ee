"""Tell someone that an unattended run needs them, by webhook or e-mail."""

import json
import logging
from typing import Any, Literal

from lotwise.tasks.release.transmit import mail
from lotwise.tasks.release.transmit.connection import post, secret
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.workspace.settings.root import Settings

Event = Literal[
    "run_failed",
    "run_crashed",
    "orders_held",
    "inputs_in_doubt",
    "delivery_failed",
    "supplier_news",
]
_TITLES: dict[Event, str] = {
    "run_failed": "the run failed",
    "run_crashed": "the run crashed",
    "orders_held": "orders are waiting for approval",
    "inputs_in_doubt": "the inputs need a look",
    "delivery_failed": "an order may not have reached its supplier",
    "supplier_news": "suppliers' replies need a look",
}
_log = logging.getLogger(__name__)


def notify(settings: Settings, event: Event, message: str, **details: Any) -> list[str]:
    """Use every channel of `[notify]`. One that fails is logged and returned, and stops nothing."""
    buyer = f" for {settings.buyer.name}" if settings.buyer.name else ""
    title = f"Lotwise{buyer}: {_TITLES[event]}"
    channels, problems = settings.notify, []
    if channels.webhook_env:
        payload = {**details, "event": event, "message": message, **_for_chat(title, message)}
        try:
            body = json.dumps(payload, default=str)
            post(secret(channels.webhook_env), channels.webhook_env, body, "application/json")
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


def _for_chat(title: str, message: str) -> dict[str, Any]:
    """Slack and its like show `text`. Teams Workflows shows only an Adaptive Card."""
    # In `text`, `<!channel>` would be a command. A card's TextRun is never read as Markdown.
    text = f"{title}\n{message}".replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    body = [
        {"type": "TextBlock", "text": title, "weight": "Bolder", "wrap": True},
        *(
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in message.splitlines()
        ),
    ]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"text": text, "type": "message", "attachments": [attachment]}
