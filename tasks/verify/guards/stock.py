"""Put the stock accounts to their rules, and remember what is left unexplained."""

from collections.abc import Iterator
from datetime import datetime

from lotwise.tasks.verify.guards import accounts, counts, explain, movements
from lotwise.tasks.verify.guards.evidence import Evidence
from lotwise.tasks.workspace.guards.doubt import Doubt, values
from lotwise.tasks.workspace.history import planning_date
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.outputs import write_table
from lotwise.tasks.workspace.store.runs import read_manifest


def stock_adds_up(evidence: Evidence) -> Iterator[Doubt]:
    job, lines, guards = evidence.job, evidence.lines, evidence.job.settings.guards
    shops = load_table(job.folder, "locations").dropna(subset="supplied_from")
    warehouse_of = dict(zip(shops["location"], shops["supplied_from"], strict=True))
    predecessors = movements.predecessors(job.folder)
    accepted = accounts.Accepted(evidence.approved, warehouse_of, predecessors)
    table = accounts.draw_up(job, evidence.previous, evidence.ledger, accepted, predecessors)
    books = counts.Books.of(table)
    rules = counts.likeliest_causes(books, guards)
    write_table(job.folder, accounts.TABLE, accounts.to_remember(table.assign(rule=rules), job))
    if guards.caught_up and counts.is_of_a_later_day(books):
        file = _file_of("stock", evidence)
        problem = (
            f"{file} was counted after the run's date, {job.as_of}: it fits the sales since then, "
            "and not the stock of that morning."
        )
        yield Doubt("caught_up", problem, values(lines).sum(), lines.index.tolist(), file=file)
        return
    doubted = table.assign(rule=rules).dropna(subset="rule")
    answered = [accepted.has(job.as_of, rule, *series) for series, rule in doubted["rule"].items()]
    if not all(answered):
        doubted = doubted[[not yes for yes in answered]]
        yield from explain.stock_doubts(
            doubted, lines, warehouse_of, predecessors, _sources(evidence)
        )


def _sources(evidence: Evidence) -> explain.Sources:
    since = made_on = None
    if previous := evidence.previous:
        since = planning_date(previous)
        made_on = evidence.day_of(datetime.fromisoformat(read_manifest(previous)["created_at"]))
        made_on = made_on if since < made_on <= evidence.job.as_of else None
    files = (_file_of(table, evidence) for table in ("stock", "open_orders"))
    return explain.Sources(since, made_on, *files)


def _file_of(table: str, evidence: Evidence) -> str:
    """A file without rows is named by the last run, or else by its place."""
    for folder in filter(None, (evidence.job.folder, evidence.previous)):
        if len(files := load_table(folder, table)["file"].dropna().unique()) == 1:
            return files[0]
    found = sorted((evidence.job.workspace / "inputs").glob(f"{table}*"))
    return f"inputs/{found[0].name}" if len(found) == 1 else f"`{table}`"
