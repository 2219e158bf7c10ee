"""Follow a page as its reader would, and put what the commands print into it.

A `console` block's `$` lines are run, and `lines=N` cuts what it shows. A block marked `file=PATH`
is written to that file.
"""

import io
import os
import re
import shlex
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from pathlib import Path

from lotwise.data import tea_shop
from lotwise.flows.cli.arguments import parse
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.settings.load import load_settings
from tests.workspaces import lotwise

_BLOCK = re.compile(r"^```(console(?: lines=(\d+))?|\w+ file=(\S+))\n(.*?)^```", re.S | re.M)
_ORDER_ID = re.compile(r"PO\d{6}-\d{3}-\w{4}")
AtDesk = Callable[[Path], None]


def follow(page: str, folder: Path, shown_as: str, at_desk: AtDesk = lambda _: None) -> str:
    """The page with fresh output. `at_desk` is called where a reader opens the desk."""

    def renew(block: re.Match[str]) -> str:
        kind, most, file, text = block.groups()
        if file:
            _write(Path(file), text)
            return block[0]
        commands = [line[2:] for line in text.splitlines() if line.startswith("$ ")]
        # Lazily, since an order's id is known only once the commands before it have run.
        said = "".join(f"$ {one}\n{_run(one, at_desk)}" for one in map(_with_held_order, commands))
        shown = "".join(said.splitlines(keepends=True)[: int(most) if most else None])
        return f"```{kind}\n{shown.replace(str(folder.resolve()), shown_as)}```"

    with chdir(folder):
        return _BLOCK.sub(renew, page)


def _write(file: Path, text: str) -> None:
    """Settings are added to those that are there: at the top, unless they start a section."""
    if file.suffix == ".toml":
        before = file.read_text(encoding="utf-8")
        text = f"{before}\n{text}" if text.startswith("[") else f"{text}\n{before}"
    file.write_text(text, encoding="utf-8")


def _with_held_order(command: str) -> str:
    if not _ORDER_ID.search(command):
        return command
    (held,) = (order for order in list_orders(Path()) if order.status == "held")
    return _ORDER_ID.sub(held.order_id, command)


def _run(command: str, at_desk: AtDesk) -> str:
    match shlex.split(command):
        case ["lotwise", "desk" | "serve" as name, *rest]:
            # These two run until they are stopped.
            workspace = parse([name, *rest]).workspace
            load_settings(workspace)
            if name == "desk":
                at_desk(workspace.absolute())
            return ""
        case ["lotwise", *words]:
            done = lotwise(*words)
            if done.status:
                raise RuntimeError(f"`{command}` failed: {done.stderr}")
            return done.stdout
        case ["python", "-m", "lotwise.data.tea_shop"]:
            with redirect_stdout(io.StringIO()) as said:
                tea_shop.write_exports(Path())
            return said.getvalue()
        case ["cd", folder]:
            os.chdir(folder)
            return ""
        case ["cat", pattern]:
            (file,) = Path().glob(pattern)
            return file.read_text(encoding="utf-8-sig")
        case ["head", count, name]:
            return "".join(
                Path(name).read_text(encoding="utf-8").splitlines(True)[: int(count[1:])]
            )
    raise ValueError(f"`{command}` is not a command that can be followed.")
