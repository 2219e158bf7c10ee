"""Real Prefect and Dask on loopback. The server of one `lotwise serve` is shared by all."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import psutil
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from filelock import FileLock
from prefect import flow_engine as engine
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Scheduled

from lotwise.flows import collect_garbage_rarely, pipeline
from lotwise.flows.weekly import resume, weekly
from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.ledger.database import create_ledger
from lotwise.tasks.workspace.store.runs import list_runs
from tests.workspaces import PARTIES, TODAY, Outcome, build, lotwise, row

pytestmark = pytest.mark.slow

LOTWISE = Path(sys.executable).with_name("lotwise")
NOTIFY = PARTIES + 'notify.webhook_env = "NOTICES"\n'


def eventually(find, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "Gave up waiting."
        time.sleep(0.3)
    return found


def live_workspace(path, settings=PARTIES):
    """One whose sales run up to today, in a time zone where the day has hours to go."""
    zone = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+}")
    today = datetime.now(zone).date()
    sales = [row(date=today - timedelta(days), sku="A", quantity=2) for days in range(1, 100)]
    settings = f'timezone = "{zone}"\n{settings}'
    any_day = {"delivery_days": None}  # Today need not be a Monday.
    return build(path, {"A": 0}, settings, supplier=any_day, sales=sales, forecasts=None), today


def start(*words, **options):
    return subprocess.Popen([LOTWISE, *map(str, words)], text=True, **options)


@pytest.fixture(scope="module")
def served(tmp_path_factory, listener):
    root = tmp_path_factory.mktemp("served")
    shop, today = live_workspace(root / "shop", PARTIES + 'run.schedule = "* * * * *"')
    log, home = root / "log", root / "prefect"
    environment = {**os.environ, "PREFECT_HOME": str(home), "PREFECT_RUNNER_POLL_FREQUENCY": "3"}
    environment.pop("PREFECT_API_URL", None)
    with log.open("w") as file:
        process = start("serve", shop.path, stdout=file, stderr=file, env=environment)
    try:
        url = eventually(lambda: re.search(r"Prefect at (\S+)\. ", log.read_text()))[1] + "/api"
        with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
            yield SimpleNamespace(
                shop=shop, today=today, client=client, home=home, environment=environment
            )
    finally:
        family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        process.wait(60)
        for stray in psutil.wait_procs(family, timeout=20)[1]:
            with suppress(psutil.NoSuchProcess):
                stray.kill()


@pytest.fixture(autouse=True)
def one_slot_is_enough(served):
    """Left alone, the schedule would start a run every minute."""
    yield
    for run in flow_runs(served, served.shop):
        if not run.state.is_scheduled():
            for schedule in served.client.read_deployment_schedules(run.deployment_id):
                served.client.delete_deployment_schedule(run.deployment_id, schedule.id)


def flow_runs(served, shop):
    found = served.client.read_flow_runs()
    return [run for run in found if run.parameters["workspace"] == str(shop.path)]


def ended_tasks(served, flow_run, *names):
    """The server hears of tasks some time after they end, and in any order."""

    def all_ended():
        only = FlowRunFilter(id={"any_": [flow_run.id]})
        found = served.client.read_task_runs(flow_run_filter=only)
        ended = {run.name: run for run in found if run.state and run.state.is_final()}
        return ended.keys() >= set(names) and ended

    return eventually(all_ended)


def run_flow(shop):
    return lotwise("run", shop.path, "--as-of", TODAY, "--json", prefect=True)


def test_each_stage_is_a_task_an_io_error_is_retried_and_the_summary_is_an_artifact(
    served, tmp_path, monkeypatch
):
    real, errors = pipeline.ingest, [OSError("The share is away.")]

    def flaky(job):
        if errors:
            raise errors.pop()
        real(job)

    monkeypatch.setattr(pipeline, "ingest", flaky)
    link = "![x](y)"
    shop = build(tmp_path, {"A": [0, 10], link: 1}, stock=[row(sku=link, quantity="many")])
    assert run_flow(shop).ordered() == {"A": 10}

    [run] = flow_runs(served, shop)
    tasks = ended_tasks(served, run, "ingest", "validate", "reconcile", "report", "store", "emit")
    assert tasks["ingest"].run_count == 2
    [summary] = [one.data for one in served.client.read_artifacts() if one.flow_run_id == run.id]
    assert "1 order of 1 line" in summary
    assert link in summary
    assert all(line.startswith("    ") for line in summary.splitlines())


def test_a_refusal_fails_the_flow_and_is_not_retried(served, tmp_path):
    shop = build(tmp_path, {"A": 10}, stock=None)
    assert run_flow(shop).status == 2
    [run] = flow_runs(served, shop)
    assert run.state.is_failed()
    assert ended_tasks(served, run, "validate")["validate"].run_count == 1


def test_after_an_outage_one_missed_slot_plans_for_today(served, tmp_path):
    (shop, today), states = live_workspace(tmp_path), []
    parameters = {"workspace": str(shop.path)}
    for days in (9, 16, 2):
        late = Scheduled(scheduled_time=datetime.now(UTC) - timedelta(days))
        run = served.client.create_flow_run(weekly, parameters=parameters, state=late)
        states.append(engine.run_flow(weekly, run, parameters, return_type="state").name)
    assert states == ["Completed", "Skipped", "Skipped"]
    assert [run.as_of for run in list_runs(shop.path)] == [today]


def test_a_slot_whose_run_was_stopped_is_run_once_at_the_next_start(
    served, tmp_path, notices, monkeypatch
):
    shop, today = live_workspace(tmp_path, NOTIFY)

    def stopped(job):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pipeline, "ingest", stopped)
        weekly(str(shop.path))
    assert list_runs(shop.path) == []
    for _ in range(2):
        resume(str(shop.path))
    assert ([run.as_of for run in list_runs(shop.path)], len(shop.outbox())) == ([today], 1)
    assert sum("is started now" in notice["message"] for notice in notices) == 1


def catalogue(path, **run):
    """Uncertain demand in several shards, two of whose items share a supplier's order cost."""
    skus = [f"I{number}" for number in range(8)]
    return build(
        path,
        {sku: 5 + 3 * number for number, sku in enumerate(skus)},
        PARTIES + "".join(f"run.{key} = {json.dumps(value)}\n" for key, value in run.items()),
        item=row(order_cost=4),
        offers=[row(sku=sku, supplier="ST"[sku < "I2"], unit_price=10) for sku in skus],
        suppliers="supplier,lead_time_days,order_cost\nS,7,\nT,7,30\n",
        forecasts=None,
        sales=[
            row(date=TODAY - timedelta(weeks=back), sku=sku, quantity=9 + back * (n + 2) % 11)
            for n, sku in enumerate(skus)
            for back in range(1, 40)
        ],
    )


def results(done):
    tables = [done.table(name).to_csv() for name in ("orders", "plan", "forecast")]
    return tables, {file.name: file.read_bytes() for file in done.files}


@pytest.fixture(scope="module")
def in_one_process(tmp_path_factory):
    done = catalogue(tmp_path_factory.mktemp("one"), workers=1).run()
    assert len(done.ordered()) == 8
    return results(done)


def test_of_two_runs_started_together_one_says_why_not_and_one_plans_in_two_processes(
    served, in_one_process, tmp_path
):
    """With no server configured, so the one that proceeds starts the embedded one."""
    shop, pipe = catalogue(tmp_path, workers=2, shard_size=4), subprocess.PIPE
    words = ("run", shop.path, "--as-of", TODAY, "--json")
    # That server waits for this lock, so the first run cannot end before the second has tried.
    with FileLock(served.home / "starting.lock"):
        both = [start(*words, stdout=pipe, stderr=pipe, env=served.environment) for _ in range(2)]
        eventually(lambda: any(process.poll() for process in both))
    outcomes = {}
    for process in both:
        stdout, stderr = process.communicate(timeout=240)
        outcomes[process.returncode] = Outcome(process.returncode, stdout, stderr)
        assert "Traceback" not in stderr
    assert "in progress" in outcomes[2].json["error"]
    assert results(outcomes[0]) == in_one_process


def test_dask_gives_the_same_orders_also_when_a_worker_is_killed(served, in_one_process, tmp_path):
    killed = tmp_path / "a worker was killed"

    class KillOneBusyWorker(WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if finish == "executing":
                with suppress(FileExistsError):
                    killed.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(collect_garbage_rarely)
        settings = {"dask_address": cluster.scheduler_address, "shard_size": 4}
        rehearsal = catalogue(tmp_path / "dry", **settings).run("--dry-run")
        assert results(rehearsal)[0] == in_one_process[0]

        client.register_plugin(KillOneBusyWorker())
        assert results(run_flow(catalogue(tmp_path / "killed", **settings))) == in_one_process
        assert killed.exists()


def test_a_served_run_that_is_killed_notifies(served, tmp_path, notices):
    store = Store(build(tmp_path, {"A": 10}, NOTIFY).path)
    [deployment] = eventually(served.client.read_deployments)

    def holder_of_the_lock():
        with suppress(OSError):
            return re.match(r"process (\d+) ", (store.root / "lock.txt").read_text())

    create_ledger(store)
    with closing(sqlite3.connect(store.ledger)) as ledger:
        ledger.execute("BEGIN EXCLUSIVE")  # The run waits for the ledger, and so cannot end first.
        parameters = {"workspace": str(tmp_path), "as_of": str(TODAY)}
        served.client.create_flow_run_from_deployment(deployment.id, parameters=parameters)
        os.kill(int(eventually(holder_of_the_lock)[1]), signal.SIGKILL)
    assert eventually(lambda: notices)[0]["event"] == "run_crashed"


def test_the_schedule_fires_a_run_for_the_day_of_its_slot(served):
    """Last, so that the wait for a slot is spent on the other tests."""

    def ended():
        return [run for run in flow_runs(served, served.shop) if run.state.is_final()]

    run = min(eventually(ended), key=lambda run: run.expected_start_time)
    assert run.auto_scheduled
    assert run.state.is_completed(), run.state.message
    assert list_runs(served.shop.path)[0].as_of == served.today
    assert served.shop.outbox()
