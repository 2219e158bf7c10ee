"""Text for a terminal, in which users' text stays text."""

import sys
import time
import unicodedata
from collections.abc import Iterable, Sequence

# Controls, line separators, and the marks that reorder what is shown around them.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
_WORTH_A_LINE_SECONDS = 2


def printable(text: str) -> str:
    """One line, with whatever a terminal would obey spelt out."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if _is_unsafe(letter) else letter for letter in text)


def _is_unsafe(letter: str) -> bool:
    return (
        unicodedata.category(letter) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(letter) in _REORDERING
    )


def columns(rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> list[str]:
    """Aligned lines, never wrapped or cut, so that an id can be copied or searched for."""
    cells = [[printable("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if index in right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]


def money(amount: float, currency: str | None) -> str:
    return f"{amount:,.2f} {currency or ''}".rstrip()


def worth(amount: float, currency: str | None) -> str:
    """To follow a count of orders. Those without prices are not said to be worth nothing."""
    return f", {money(amount, currency)}" if amount else ""


def fault_line(severity: str, sku: str | None, message: str) -> str:
    item = f"{sku}: " if sku and sku not in message.replace("'", " ").split() else ""
    return printable(f"{severity}: {item}{message}")


class Progress:
    """What is under way: one line rewritten on a terminal, and in a log a line for slow steps."""

    def __init__(self, name: str, steps: int = 1, unit: str = "shards") -> None:
        self._name, self._steps, self._unit, self._done = name, steps, unit, 0
        self._started = time.perf_counter()

    def __enter__(self) -> "Progress":
        self._show(f"{self._name} ...")
        return self

    def advance(self) -> None:
        self._done += 1
        if self._steps > 1:
            text = f"{self._name}: {self._done} of {self._steps} {self._unit}"
            if not self._show(text) and self._done % (self._steps // 10 + 1) == 0:
                print(text, file=sys.stderr)

    def __exit__(self, error: object, *_: object) -> None:
        self._show("")
        seconds = time.perf_counter() - self._started
        if error is None and seconds >= _WORTH_A_LINE_SECONDS:
            print(f"{self._name}: {seconds:.0f} s", file=sys.stderr)

    @staticmethod
    def _show(text: str) -> bool:
        if sys.stderr.isatty():
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
        return sys.stderr.isatty()
