"""Text for a terminal, in which users' text stays text."""

import sys
import threading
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


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


class Progress:
    """What is under way, and the time left at the pace so far.

    On a terminal it is one line, rewritten every second. A log gets a line for each tenth of the
    work, one a minute while a step lasts, and one at the end of anything slow.
    """

    def __init__(self, name: str, steps: int = 1, unit: str = "shards") -> None:
        self._name, self._steps, self._unit, self._done = name, steps, unit, 0
        self._started = self._advanced = time.perf_counter()
        self._on_terminal, self._ended = sys.stderr.isatty(), threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> "Progress":
        self._rewrite(f"{self._name} ...")
        self._ticker.start()
        return self

    def advance(self, steps: int = 1) -> None:
        tenths_before = 10 * self._done // max(self._steps, 1)
        self._done, self._advanced = self._done + steps, time.perf_counter()
        another_tenth = 10 * self._done // max(self._steps, 1) > tenths_before
        if self._done < self._steps and (self._on_terminal or another_tenth):
            self._report()

    def __exit__(self, error: object, *_: object) -> None:
        self._ended.set()
        self._ticker.join()
        self._rewrite("")
        seconds = time.perf_counter() - self._started
        if error is None and seconds >= _WORTH_A_LINE_SECONDS:
            print(f"{self._name}: {seconds:.0f} s", file=sys.stderr)

    def _tick(self) -> None:
        while not self._ended.wait(1 if self._on_terminal else 60):
            self._report()

    def _report(self) -> None:
        now = time.perf_counter()
        parts = [f"{self._done:,} of {self._steps:,} {self._unit}"] if self._steps > 1 else []
        whole = (self._advanced - self._started) * self._steps / max(self._done, 1)
        left = self._started + whole - now
        if self._done and left > 0:
            parts.append(f"about {duration(max(left, 1))} left")
        else:
            parts.append(f"{duration(now - self._started)} so far")
        text = f"{self._name}: {', '.join(parts)}"
        if self._on_terminal:
            self._rewrite(text)
        else:
            print(text, file=sys.stderr)

    def _rewrite(self, text: str) -> None:
        if self._on_terminal:
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
