"""The commands and their arguments. It imports nothing heavy, so that `--help` is quick."""

import argparse
import math
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NoReturn

from lotwise.tasks.workspace.faults import refusal

Add = Callable[..., "_Parser"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise refusal("usage", f"{message.rstrip('.')}.", f"See `{self.prog} --help`.")

    def workspace(self) -> None:
        self.add_argument(
            "workspace", metavar="DIR", nargs="?", default=".", type=_path, help=_WORKSPACE
        )

    def ids_then_workspace(self, name: str, help: str, at_least: int, at_most: float) -> None:
        ids = f"{name} ..." if at_most > 1 else name
        self.usage = f"%(prog)s {ids if at_least else f'[{ids}]'} [DIR] [options]"
        self.add_argument("ids", metavar=name, nargs="*", help=f"{help}; then DIR, {_WORKSPACE}")
        self.set_defaults(id_rule=(name, at_least, at_most))

    def as_of(self) -> None:
        self.add_argument(
            "--as-of", metavar="DATE", type=_day, help="the morning of this day (default: today)"
        )

    def switch(self, flag: str, help: str) -> None:
        self.add_argument(flag, action="store_true", help=help)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"lotwise {version('lotwise')}")
        parser.exit()


_WORKSPACE = "the workspace (default: the current folder)"
_STRICT = "refuse everything if one item is unsafe"
_WHO = "the name for the ledger (default: your login)"


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Raises `Refused` for a mistake, and `SystemExit` after help."""
    parser = _Parser(
        prog="lotwise",
        description="A replenishment planner: sales in, supplier orders out, every week.",
        epilog="Exit status: 0 done, 2 input or usage refused, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, purpose: str) -> _Parser:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.switch("--json", "print one JSON object, and all else on standard error")
        command.set_defaults(command=name)
        return command

    for group in (_planning, _ordering, _buying, _studying):
        group(add)
    as_json = "--json" in words
    words = [word for word in words if word != "--json"] or ["--help"]
    if words[0] not in commands.choices:
        return parser.parse_args(words)
    # Only a command's own parser can take flags between its positional arguments.
    command = commands.choices[words[0]]
    arguments = command.parse_intermixed_args(words[1:])
    arguments.json = as_json
    if "lines" in arguments:
        _split_lines(command, arguments)
    if "id_rule" in arguments:
        _split_off_workspace(command, arguments)
    for value in [*vars(arguments).values(), *getattr(arguments, "ids", ())]:
        # Python reads bytes that are not of the locale's encoding as lone surrogates.
        if isinstance(value, str) and re.search(r"[\ud800-\udfff]", value):
            command.error(f"{value!a} is not text in this terminal's encoding")
    return arguments


def _planning(add: Add) -> None:
    demo = add("demo", "write the example workspace and run it")
    demo.add_argument(
        "workspace", metavar="DIR", nargs="?", default="lotwise-demo", type=_path, help="a folder"
    )
    init = add("init", "start a workspace from your exports, or correct how one is read")
    init.add_argument("workspace", metavar="DIR", type=_path, help="a folder")
    for table in ("sales", "stock", "offers"):
        init.add_argument(f"--{table}", metavar="FILE", type=_path, help=f"an export of {table}")
    init.add_argument(
        "--column",
        metavar="[TABLE.]NAME=HEADER",
        action="append",
        default=[],
        help="which header is a column, as in sku=Item; can be repeated",
    )
    check = add("check", "read and validate the inputs, and list every fault")
    check.workspace()
    check.as_of()
    check.switch("--strict", _STRICT)
    run = add("run", "plan this week's orders and release them")
    run.workspace()
    run.as_of()
    run.switch("--strict", _STRICT)
    run.switch("--dry-run", "plan into a scratch folder, without Prefect, and release nothing")
    add("serve", "run on the workspace's schedule").workspace()


def _ordering(add: Add) -> None:
    orders = add("orders", "list the latest orders, and all that are held, undelivered or awaited")
    orders.ids_then_workspace("ORDER_ID", "an order to show in full", 0, 1)
    orders.switch("--all", "list every order in the ledger")
    approve = add("approve", "release held orders")
    approve.ids_then_workspace("ORDER_ID", "held orders", 1, math.inf)
    approve.add_argument(
        "--quantity",
        metavar="SKU=N",
        type=_quantity,
        action="append",
        default=[],
        help="change a line, or drop it with 0; can be repeated",
    )
    approve.switch("--force", "even if the change breaks the supplier's terms or looks absurd")
    cancel = add("cancel", "withdraw orders")
    cancel.ids_then_workspace("ORDER_ID", "held or released orders", 1, math.inf)
    cancel.add_argument("--reason", metavar="TEXT", default="", help="for the ledger")
    cancel.switch("--plan-again", "let today's next run propose the items again")
    send = add("send", "finish deliveries that failed or were interrupted")
    send.ids_then_workspace("ORDER_ID", "orders to send (default: all that wait)", 0, math.inf)
    answers = send.add_mutually_exclusive_group()
    for answer, meaning in (("again", "never got it: send it again"), ("arrived", "has it")):
        answers.add_argument(
            f"--{answer}",
            dest="answer",
            action="store_const",
            const=answer,
            help=f"for an order in doubt, the supplier {meaning}",
        )
    for command in (approve, cancel, send):
        command.add_argument("--by", metavar="NAME", help=_WHO)
    add("receive", "read suppliers' replies from the inbox and their servers").workspace()


def _buying(add: Add) -> None:
    desk = add("desk", "serve the buyer's pages on this machine, and print a link that signs in")
    desk.workspace()
    desk.add_argument("--port", metavar="P", type=_port, default=0, help="(default: any free one)")
    desk.add_argument("--origin", metavar="URL", type=_origin, help="where your proxy serves it")
    order = add("order", "place an order by hand, through the same checks and the same ledger")
    order.usage = "%(prog)s SKU=N ... --supplier S [DIR] [options]"
    order.add_argument("lines", metavar="SKU=N", nargs="+", help=f"then DIR, {_WORKSPACE}")
    order.add_argument("--supplier", metavar="S", required=True, help="its id")
    order.add_argument("--location", metavar="L", help="the site (default: the only one)")
    order.add_argument("--due", metavar="DATE", type=_day, help="(default: as soon as possible)")
    order.switch("--force", "even if it breaks the supplier's terms, or a guard doubts it")
    order.add_argument("--by", metavar="NAME", help=_WHO)


def _studying(add: Add) -> None:
    add("runs", "list the stored runs").workspace()
    explain = add("explain", "say why this quantity, now, from this supplier")
    explain.add_argument("sku", metavar="SKU", help="the item")
    explain.workspace()
    explain.add_argument("--location", help="one site (default: all)")
    explain.add_argument("--run", metavar="RUN_ID", help="a stored run (default: the latest)")
    backtest = add("backtest", "replay past weeks, planning each from what was known then")
    backtest.workspace()
    backtest.add_argument("--weeks", metavar="N", type=_count, required=True, help="how many")
    backtest.as_of()
    replay = add("replay", "plan a stored run again from its own inputs, and compare the orders")
    replay.ids_then_workspace("RUN_ID", "a stored run (default: the latest)", 0, 1)
    prune = add("prune", "delete old runs, but keep their orders in the ledger")
    prune.workspace()
    prune.add_argument("--keep", metavar="N", type=_count, required=True, help="the latest N runs")
    solve = add("solve", "solve one problem file and print JSON")
    solve.add_argument("file", metavar="FILE", type=Path, help="the problem, as JSON")
    solve.add_argument("--method", metavar="M", help="one of the model's methods")
    solve.add_argument("--time-limit", metavar="S", type=float, help="in seconds")
    solve.add_argument(
        "--service-levels",
        metavar="P,P",
        type=_numbers,
        help="for a sourcing problem, add the cost at each level, as in 0.9,0.95,0.99",
    )


def _split_off_workspace(command: _Parser, arguments: argparse.Namespace) -> None:
    """The workspace is the word that is a folder or looks like a path, as no id does."""
    ids, (name, at_least, at_most) = arguments.ids, arguments.id_rule
    paths = [word for word in ids if os.sep in word or Path(word).is_dir()]
    arguments.workspace = _path(paths[-1] if paths else ".")
    if paths:
        ids.remove(paths[-1])
    elif len(ids) > at_most:
        arguments.workspace = _path(ids.pop())
    if not at_least <= len(ids) <= at_most:
        command.error(f"Give {'at least' if at_least else 'at most'} one {name}")


def _split_lines(command: _Parser, arguments: argparse.Namespace) -> None:
    """A SKU may look like a path, so only the last word can be the workspace."""
    *lines, last = arguments.lines
    is_folder = bool(lines) and ("=" not in last or Path(last).is_dir())
    arguments.workspace = _path(last if is_folder else ".")
    try:
        arguments.quantities = dict(map(_quantity, lines if is_folder else arguments.lines))
    except argparse.ArgumentTypeError as error:
        command.error(str(error))
    if len(arguments.quantities) < len(arguments.lines) - is_folder:
        command.error("An item is named twice")
    arguments.ids = list(arguments.quantities)


def _port(word: str) -> int:
    if not word.isdecimal() or int(word) > 65535:
        raise argparse.ArgumentTypeError(f"{word!r} is not a port from 0 to 65535")
    return int(word)


def _origin(word: str) -> str:
    """As a browser writes it, without the scheme's usual port."""
    if not re.fullmatch(r"https?://[a-z0-9.-]+(:[0-9]+)?/?", word.lower()):
        raise argparse.ArgumentTypeError(f"{word!r} is not an address such as https://desk.example")
    return word.lower().rstrip("/").removesuffix(":443" if "s://" in word.lower() else ":80")


def _path(word: str) -> Path:
    return Path(word).resolve()


def _day(word: str) -> date:
    with suppress(ValueError):
        if 1900 < (day := date.fromisoformat(word)).year < 2200:
            return day
    raise argparse.ArgumentTypeError(f"{word!r} is not a date such as 2026-01-31")


def _count(word: str) -> int:
    if not word.isdecimal() or int(word) < 1:
        raise argparse.ArgumentTypeError(f"{word!r} is not a whole number of 1 or more")
    return int(word)


def _numbers(word: str) -> list[float]:
    with suppress(ValueError):
        return [float(part) for part in word.split(",")]
    raise argparse.ArgumentTypeError(f"{word!r} is not a list such as 0.9,0.95")


def _quantity(word: str) -> tuple[str, float]:
    sku, _, number = word.rpartition("=")
    with suppress(ValueError):
        if sku and 0 <= float(number) < math.inf:
            return sku, float(number)
    raise argparse.ArgumentTypeError(f"{word!r} is not an item and its quantity, as in COLA=60")
