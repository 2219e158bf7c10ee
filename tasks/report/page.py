"""Fill a template and write it as one file, with its styles and scripts inside."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from lotwise.tasks.workspace import words

PAGE = "report.html"
_LONGEST_TEXT = 600


def write_page(folder: Path, template: str, **context: Any) -> Path:
    page = environment().get_template(template).render(context)
    (folder / PAGE).write_text(page, encoding="utf-8")
    return folder / PAGE


@cache
def environment(*packages: str) -> Environment:
    """The report's templates, after those of `packages`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "lotwise.tasks.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    formats = (words.number, words.money, words.price, words.percent, words.day, message)
    environment.filters |= {function.__name__: function for function in formats}
    environment.globals |= {"count": words.count, "inline": _inline, "link": None}
    return environment


def script_safe(json_text: str) -> str:
    """JSON that cannot end the script element it is in."""
    return json_text.replace("<", "\\u003c")


def message(text: str) -> Markup:
    """A finding as text, with its `commands` set as code."""
    short = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "\N{HORIZONTAL ELLIPSIS}"
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(short))))


def _inline(path: str) -> Markup:
    text = files("lotwise.tasks.report").joinpath(path).read_text(encoding="utf-8")
    # The page carries the library's whole licence in place of this banner.
    return Markup(re.sub(r"\A/\*!.*\*/\n", "", text))
