"""Write a workspace's files as given, and take them through ingest and validation."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import mkdtemp

from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.workspace.history import load_history
from lotwise.tasks.workspace.ingested import stored_faults, stored_table
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.load import load_settings

TODAY = date(2026, 3, 2)  # a Monday
SALES = "date,sku,quantity\n"
STOCK = "sku,quantity\n"


def ago(weeks, day=0):
    return TODAY + timedelta(weeks=-weeks, days=day)


def weekly(skus="AB", weeks=8, quantity=10, until=1):
    """Sales of the same quantity in each week, up to `until` weeks ago."""
    rows = (f"{ago(w)},{sku},{quantity}\n" for w in range(weeks, until - 1, -1) for sku in skus)
    return SALES + "".join(rows)


@dataclass(frozen=True)
class Read:
    job: Job
    faults: list

    def rows(self, table, *columns):
        stored = stored_table(self.job.folder, table).select(columns).to_pylist()
        return [tuple(row.values()) for row in stored]

    def found(self, severity):
        return [fault for fault in self.faults if fault.severity == severity]

    def only(self, severity):
        [fault] = self.found(severity)
        return fault

    @property
    def complaints(self):
        return [fault.message for fault in self.faults if fault.severity != "info"]

    @property
    def series(self):
        return [tuple(row) for row in load_history(self.job.folder)[0].to_numpy()]

    @property
    def skus(self):
        return sorted({sku for sku, _ in self.series})

    @property
    def history(self):
        return load_history(self.job.folder)[1]


def workspace(parent, files=(), settings="", as_of=TODAY, strict=False, **tables):
    """A new workspace. `files` are by path in inputs/, and `tables` are CSV by table name."""
    path = Path(mkdtemp(dir=parent))
    contents = {f"{name}.csv": text for name, text in tables.items()} | dict(files)
    for name, usual in (("sales", weekly()), ("stock", STOCK)):
        if (
            not any(file.startswith(name) for file in contents)
            and f"inputs.{name}]" not in settings
        ):
            contents[f"{name}.csv"] = usual
    for name, content in contents.items():
        if content is not None:
            (path / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
            data = content.encode() if isinstance(content, str) else content
            (path / "inputs" / name).write_bytes(data)
    (path / "lotwise.toml").write_text(settings, encoding="utf-8")
    return Job(path, path / "run", as_of, load_settings(path), strict)


def read(parent, files=(), settings="", **tables):
    job = workspace(parent, files, settings, **tables)
    ingest(job)
    return Read(job, stored_faults(job.folder))


def checked(parent, files=(), settings="", previous=None, **tables):
    from lotwise.flows.checks import check

    job = workspace(parent, files, settings, **tables)
    return Read(job, check(job, previous and previous.job.folder))
