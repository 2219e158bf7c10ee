"""The desk's speed and memory, and how much of the money its first page holds.

Each catalogue is generated and really planned. `python -m benchmarks.desk N` tries another size.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil

from benchmarks.catalogues import AS_OF, weekly_sales, write_catalogue
from benchmarks.measure import print_table
from lotwise.flows.desk.background import LOTWISE
from lotwise.tasks.report.shortlist.findings import load_findings
from lotwise.tasks.report.shortlist.ranking import as_it_stands
from lotwise.tasks.workspace.ledger.listing import list_orders
from lotwise.tasks.workspace.outputs import read_table
from lotwise.tasks.workspace.store.runs import find_run


def main(shared: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        short_list(planned(Path(folder) / "short", 10_000))
        pages(planned(Path(folder) / "large", 100_000))


def planned(workspace: Path, count: int) -> Path:
    """A sound firm: a fifth of its items are on order, and a tenth of those orders are late."""
    write_catalogue(workspace, count, mixed=True)
    rng = np.random.default_rng(2)
    offers = pd.read_parquet(workspace / "inputs" / "offers.parquet").drop_duplicates("sku")
    ordered = offers.sample(frac=0.2, random_state=2)
    level = weekly_sales(count)[ordered["sku"].str[5:].astype(int), -13:].mean(axis=1)
    days = rng.integers(0, 14, len(ordered)) * rng.choice([1, -1], len(ordered), p=[0.9, 0.1])
    ordered[["sku", "supplier"]].assign(
        location="main",
        quantity=np.ceil(level * rng.uniform(1, 4, len(ordered))),
        due_date=pd.Timestamp(AS_OF) + pd.to_timedelta(days, "D"),
    ).to_parquet(workspace / "inputs" / "open_orders.parquet", index=False)
    # About one order in ten is held.
    (workspace / "lotwise.toml").write_text(f"[orders]\nhold_above = {4 * count}\n")
    untracked = "from lotwise.flows import launch; launch.tracked = launch.untracked; "
    command = [*LOTWISE[:-1], untracked + LOTWISE[-1], "run", workspace, "--as-of", str(AS_OF)]
    subprocess.run(command, check=True, capture_output=True)
    return workspace


def short_list(workspace: Path) -> None:
    run = find_run(workspace)
    short = as_it_stands(workspace, load_findings(run.folder), run.as_of)
    # From the table itself, so that the list does not choose what it is measured against.
    found = read_table(run.folder, "exceptions")
    is_advice = (found["severity"] != "info") | (found["kind"] == "postpone")
    open_money = found.loc[is_advice & ~found["too_late"], "money_at_stake"].sum()
    share = sum(entry.money for entry in short.first) / open_money
    counts = (run.summary.items, len(found), short.count, len(short.first))
    print_table(
        ["Items", "Exceptions", "Decisions", "On the first page", "Their share of the money"],
        [[*(f"{count:,}" for count in counts), f"{share:.1%}"]],
    )


def pages(workspace: Path) -> None:
    started = time.perf_counter()
    read_table(find_run(workspace).folder, "plan")
    whole_plan = time.perf_counter() - started
    with subprocess.Popen([*LOTWISE, "desk", workspace, "--json"], stdout=subprocess.PIPE) as desk:
        try:
            assert desk.stdout
            link, process = json.loads(desk.stdout.readline())["url"], psutil.Process(desk.pid)
            rows = [
                [name, f"{seconds:.2f}", f"{cpu:.2f}", f"{seconds / whole_plan:.2f}", f"{peak:.2f}"]
                for name, seconds, cpu, peak in _visits(workspace, link, process)
            ]
        finally:
            desk.terminate()
    print_table(["Page", "Time (s)", "CPU (s)", "Time / reading the plan", "Peak (GB)"], rows)


def _visits(
    workspace: Path, link: str, desk: psutil.Process
) -> Iterator[tuple[str, float, float, float]]:
    """Each page once, so that none profits from having been seen."""
    run, orders = find_run(workspace), list_orders(workspace)
    order = max(orders, key=lambda one: (one.status == "held", one.lines))
    sku = read_table(run.folder, "items", columns=["sku"])["sku"].iloc[-1]
    entry = load_findings(run.folder)["entry"].mode()[0]
    edit = {"action": "recalculate", "quantity-0": "120", "seen": "1"}
    visits = {
        "This week": ("", {}),
        "The longest entry": ("entry", {"key": entry}),
        "Orders": ("orders", {}),
        f"An order of {order.lines:,} lines": ("order", {"id": order.order_id}),
        "The same, edited": ("order", {"id": order.order_id}),
        "A search": ("items", {"q": "item 77"}),
        "An item": ("item", {"sku": sku}),
        "Suppliers": ("suppliers", {}),
        "A supplier": ("supplier", {"id": order.supplier}),
        "Order by hand": ("by-hand", {}),
        "Runs": ("runs", {}),
        "A run": ("run", {"id": run.run_id}),
    }
    with httpx.Client(trust_env=False, timeout=120) as client:
        home, token = httpx.URL(link).join(client.get(link).headers["Location"]), ""
        for name, (page, query) in visits.items():
            form = edit | {"token": token} if "edited" in name else None
            started, cpu = time.perf_counter(), sum(desk.cpu_times()[:2])
            method = "POST" if form else "GET"
            answer = client.request(method, home.join(page), params=query, data=form)
            seconds, cpu = time.perf_counter() - started, sum(desk.cpu_times()[:2]) - cpu
            found = re.search(r'name="token" value="(\w+)"', answer.raise_for_status().text)
            token = found[1] if found else token
            yield name, seconds, cpu, _peak_gb(desk)


def _peak_gb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        trial = planned(Path(scratch) / "trial", int(sys.argv[1]))
        short_list(trial)
        pages(trial)
