"""Whole commands beside the first release, on generated catalogues, and how their time grows.

python -m benchmarks.speed [--release PATH/TO/lotwise] [--size 0.1] [PART ...]
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.catalogues import AS_OF, write_apart, write_purchases
from benchmarks.measure import measured, print_table

RELEASE = "e690cd2"
REPOSITORY = Path(__file__).parents[1]
OURS = Path(sys.executable).with_name("lotwise")
PARTS = ("joint", "backtest", "single", "demo", "growth")
RUN = ("run", "--as-of", str(AS_OF))


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    peak_gb: float
    answer: dict


@dataclass(frozen=True)
class Install:
    """A `lotwise` command with a cache of compiled kernels of its own."""

    command: Path
    kernels: Path

    def time(self, *arguments: object) -> Timing:
        command = [self.command, *map(str, arguments), "--json"]
        environment, before = os.environ | {"NUMBA_CACHE_DIR": str(self.kernels)}, _cpu_seconds()
        with measured() as usage:
            done = subprocess.run(
                command, capture_output=True, text=True, check=False, env=environment
            )
        if done.returncode:
            raise RuntimeError(done.stderr)
        cpu_seconds = _cpu_seconds() - before
        return Timing(usage.seconds, cpu_seconds, usage.peak_gb, json.loads(done.stdout))

    def time_on_copy(self, workspace: Path, command: tuple[str, ...]) -> Timing:
        with tempfile.TemporaryDirectory() as folder:
            return self.time(*command, shutil.copytree(workspace, Path(folder) / "workspace"))

    def time_cold_demo(self) -> Timing:
        shutil.rmtree(self.kernels, ignore_errors=True)
        with tempfile.TemporaryDirectory() as folder:
            return self.time("demo", Path(folder) / "demo")


def _cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def install_release(folder: Path) -> Path:
    """From this repository's history, with the libraries that are pinned today."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    source, pins = f"git+{REPOSITORY.as_uri()}@{RELEASE}", REPOSITORY / "constraints.txt"
    subprocess.run([folder / "bin" / "pip", "install", "-q", "-c", pins, source], check=True)
    return folder / "bin" / "lotwise"


def side_by_side(
    installs: tuple[Install, Install], size: float, parts: list[str]
) -> Iterator[list[object]]:
    works = {
        "joint": (RUN, 10_000, 200, 4),
        "backtest": (("backtest", "--weeks", "13"), 300, 10, 6),
        "single": (RUN, 100_000, 0, 1.4),
    }
    for part, (command, items, suppliers, target) in works.items():
        if part not in parts:
            continue
        if command == RUN:
            items, suppliers = round(size * items), suppliers and max(round(size * suppliers), 1)
        with tempfile.TemporaryDirectory() as folder:
            write_apart(write_purchases, Path(folder), items, suppliers)
            old, new = (install.time_on_copy(Path(folder), command) for install in installs)
        source = f"from {suppliers} suppliers" if suppliers else "bought one by one"
        yield _row(f"`{command[0]}`: {items:,} items {source}", old, new, target)
        if part == "backtest":
            yield ["Its cost and fill rate", *map(_replayed, (old, new)), "", "", "", ""]
    if "demo" in parts:
        old, new = (install.time_cold_demo() for install in installs)
        yield _row("`demo`, with no compiled kernel cached", old, new, 1)


def _row(work: str, old: Timing, new: Timing, target: float) -> list[object]:
    figures = old.seconds / new.seconds, old.cpu_seconds / new.cpu_seconds, new.peak_gb
    return [
        work,
        f"{old.seconds:.0f}",
        f"{new.seconds:.0f}",
        target,
        *map("{:.2f}".format, figures),
    ]


def _replayed(backtest: Timing) -> str:
    total = backtest.answer["policies"]["lotwise"]
    return f"{total['cost']:,.0f} at {total['fill_rate']:.4f}"


def growth(ours: Install, size: float) -> Iterator[list[object]]:
    """Ten times the items. The plan stage is shown apart, since starting up takes a fixed time."""
    few = max(round(size * 1000), 50)
    for source, supplier_size in (("More suppliers", 50), ("One supplier", 10 * few)):
        times = []
        for items in (few, 10 * few):
            with tempfile.TemporaryDirectory() as folder:
                write_apart(write_purchases, Path(folder), items, max(items // supplier_size, 1))
                run = ours.time(*RUN, folder)
                manifest = json.loads((Path(run.answer["path"]) / "manifest.json").read_text())
            times.append((run.seconds, manifest["stages"]["plan"]))
        ratios = (f"{many / some:.1f}" for some, many in zip(*times, strict=True))
        yield [source, f"{few:,} to {10 * few:,}", *ratios, f"{run.peak_gb:.2f}"]


def report(release: Path | None, size: float, parts: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = Install(OURS, folder / "our-kernels")
        ours.time_cold_demo()  # It fills the cache, and makes Prefect's database.
        if set(parts) - {"growth"}:
            old = Install(release or install_release(folder / "release"), folder / "its-kernels")
            old.time_cold_demo()
            header = ["Work", f"{RELEASE}, s", "Now, s", "Target", "Times faster", "In CPU time"]
            print_table([*header, "Peak GB"], side_by_side((old, ours), size, parts))
        if "growth" in parts:
            header = ["From", "Items", "Times as long", "The plan stage", "Peak GB"]
            print_table(header, growth(ours, size))


def main(shared: Path) -> None:
    report(None, 1.0, list(PARTS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--release", type=Path, help=f"the command of an install of {RELEASE}")
    parser.add_argument("--size", type=float, default=1.0, help="a share of the runs' items")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part named {', '.join(sorted(unknown))}")
    report(given.release, given.size, given.parts or list(PARTS))
