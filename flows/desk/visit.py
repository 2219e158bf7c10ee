"""One request, as a page sees it: what was asked, what was typed, and what is wrong with it."""

import hashlib
import math
import re
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlencode
from zoneinfo import ZoneInfo

from starlette.responses import HTMLResponse, Response

from lotwise.flows.desk.state import Desk
from lotwise.tasks.release import decisions
from lotwise.tasks.report.page import environment
from lotwise.tasks.report.shortlist.ranking import MOST_ENTRIES
from lotwise.tasks.report.snapshot import Snapshot
from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.ledger.database import AUTOMATIC, now, open_ledger
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.settings.root import Settings

NAME_COOKIE = "lotwise-name"
PAGE_SIZE = MOST_ENTRIES
# The key in `errors` of a message that belongs to no field.
WHOLE_FORM = ""
_LONGEST_NAME = 60
_OF_THE_ORDER = "quantity-|sku-|supplier|location"
# A refusal's remedy names commands and flags, which the desk has controls for.
_REMEDIES = {
    "workspace_busy": "Nothing was changed, and what you typed is kept. Try again when it is over.",
    "order_changed": "Nothing was changed. This is the order as it stands now.",
    "order_not_held": "Nothing was changed.",
    "order_out_of_date": "Start a run to replace it with one for today.",
    "terms_broken": "",
}


@dataclass
class Visit:
    desk: Desk
    query: Mapping[str, str]
    cookies: Mapping[str, str]
    form: Mapping[str, str]
    # By the name of the field.
    errors: dict[str, str] = field(default_factory=dict)
    # Whether one of them is a check that a buyer may overrule.
    can_be_forced: bool = False

    @property
    def workspace(self) -> Path:
        return self.desk.workspace

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.workspace)

    @cached_property
    def today(self) -> date:
        if self.latest is None:
            return self.settings.run.as_of or self.calendar_day
        with open_ledger(self.workspace) as ledger:
            return decisions.today(ledger, self.settings)

    @property
    def calendar_day(self) -> date:
        return now().astimezone(ZoneInfo(self.settings.timezone)).date()

    @cached_property
    def latest(self) -> Snapshot | None:
        return self.desk.latest()

    @property
    def run(self) -> Snapshot:
        if self.latest is None:
            raise refusal("no_run", "There is no run yet.", "Start one under Runs.")
        return self.latest

    @property
    def skip(self) -> int:
        """How many rows come before this page of a long list."""
        text = self.form.get("turn_to") or self.form.get("skip") or self.query.get("skip", "")
        return int(text) if re.fullmatch("[0-9]{1,9}", text) else 0

    def link(self, page: str = "", **query: object) -> str:
        stated = urlencode({name: value for name, value in query.items() if value is not None})
        return f"{self.desk.access.path}{page}{'?' if stated else ''}{stated}"

    def name(self) -> str:
        """Whom the ledger is to name."""
        name = " ".join(self.form.get("name", "").split())
        if not name or name.casefold() == AUTOMATIC:
            self.errors["name"] = "Give your own name. Every decision is recorded under one."
        elif len(name) > _LONGEST_NAME or not name.isprintable():
            self.errors["name"] = f"Give a name of at most {_LONGEST_NAME} ordinary characters."
        return name

    @property
    def order_as_typed(self) -> str:
        """A digest. The tick that overrules a check carries it, and so lapses with any change."""
        typed = sorted(item for item in self.form.items() if re.match(_OF_THE_ORDER, item[0]))
        return hashlib.sha256(repr(typed).encode()).hexdigest()[:16]

    @property
    def is_forced(self) -> bool:
        return self.form.get("force") == self.order_as_typed

    def quantity(self, name: str) -> float | None:
        """No comma is read, since 1,200 is a thousand times as much in one country as the next."""
        text = self.form.get(name, "").strip()
        if re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", text) and math.isfinite(float(text)):
            return float(text)
        self.errors[name] = "Give a number such as 1200 or 2.5, without commas."
        return None

    def day(self, name: str) -> date:
        try:
            return date.fromisoformat(self.form.get(name, "").strip())
        except ValueError:
            self.errors[name] = f"Give a date such as {self.today}."
            return self.today

    def complain(self, fault: Fault, name: str) -> None:
        text = f"{fault.problem} {_REMEDIES[fault.kind]}" if fault.kind in _REMEDIES else None
        text, earlier = (text or fault.message).strip(), self.errors.get(name, "")
        self.errors[name] = earlier if text in earlier else f"{earlier} {text}".strip()
        self.can_be_forced |= fault.kind == "terms_broken"

    @contextmanager
    def refusals_shown(
        self, field_of: Callable[[Fault], str] = lambda _: WHOLE_FORM
    ) -> Iterator[None]:
        """Put each fault of a refusal beside its field."""
        try:
            yield
        except Refused as refused:
            for fault in refused.faults:
                self.complain(fault, field_of(fault))
        except OSError as error:
            self.errors[WHOLE_FORM] = f"That failed: {error}. Check the order before you try again."

    def page(self, template: str, status: int = 200, **context: Any) -> Response:
        run = self.latest
        about_run = {
            "buyer": self.settings.buyer.name,
            "currency": self.settings.currency,
            "today": self.today,
            "several_sites": bool(run) and len(self.run.locations) > 1,
            "supplier_names": run.supplier_names if run else {},
        }
        return self.bare_page(template, status, **about_run, **context)

    def bare_page(self, template: str, status: int, **context: Any) -> Response:
        """One that reads nothing from the workspace, which may be what is broken."""
        # Behind a proxy, the desk's login is nobody's name.
        login = "" if self.desk.access.proxy_origin else decisions.user()
        shared = {
            "link": self.link,
            "form": {"name": unquote(self.cookies.get(NAME_COOKIE, "")) or login, **self.form},
            "errors": self.errors,
            "can_be_forced": self.can_be_forced,
            "order_as_typed": self.order_as_typed,
            "token": self.desk.access.form_token,
            "nonce": secrets.token_hex(8),
            "done": None if self.form else self.desk.done.get(self.query.get("done", "")),
            "running": self.desk.run is not None and self.desk.run.is_running,
            "skip": self.skip,
            "page_size": PAGE_SIZE,
            "buyer": None,
            "names": {},
        }
        text = environment("lotwise.flows.desk").get_template(template).render(shared | context)
        return HTMLResponse(text, status)
