"""Real Prefect and Dask on loopback. The server of one `lotwise serve` is shared by all."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client, LocalCluster
from prefect import flow_engine as engine
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Scheduled

from lotwise.flows import pipeline
from lotwise.flows.weekly import weekly
from lotwise.tasks.store.runs import list_runs
from tests.workspaces import PARTIES, TODAY, build, lotwise, row

LOTWISE = Path(sys.executable).with_name("lotwise")
NOTIFY = PARTIES + 'notify.webhook_env = "NOTICES"\n'


def eventually(find, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "Gave up waiting."
        time.sleep(0.1)
    return found


def live_workspace(path, settings=PARTIES):
    """One whose sales run up to the calendar's today."""
    today = datetime.now(UTC).date()
    sales = [row(date=today - timedelta(days), sku="A", quantity=2) for days in range(-1, 100)]
    return build(path, {"A": 0}, settings, sales=sales, forecasts=None)


def start(*words, **options):
    return subprocess.Popen([LOTWISE, *map(str, words)], text=True, **options)


@pytest.fixture(scope="module")
def served(tmp_path_factory, listener):
    root = tmp_path_factory.mktemp("served")
    shop = live_workspace(root / "shop", PARTIES + 'run.schedule = "* * * * *"')
    log, environment = root / "log", {**os.environ, "PREFECT_HOME": str(root / "prefect")}
    environment.pop("PREFECT_API_URL", None)
    with log.open("w") as file:
        process = start("serve", shop.path, stdout=file, stderr=file, env=environment)
    try:
        url = eventually(lambda: re.search(r"Prefect at (\S+)\. ", log.read_text()))[1] + "/api"
        with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
            yield SimpleNamespace(shop=shop, url=url, client=client, environment=environment)
    finally:
        family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        process.wait(60)
        _, left = psutil.wait_procs(family, timeout=20)
        for stray in left:
            stray.kill()


def flow_runs(served, shop):
    found = served.client.read_flow_runs()
    return [run for run in found if run.parameters["workspace"] == str(shop.path)]


def task_runs(served, flow_run):
    found = served.client.read_task_runs()
    return {run.name: run for run in found if run.flow_run_id == flow_run.id and run.end_time}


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
    eventually(lambda: "emit" in task_runs(served, run))
    tasks = task_runs(served, run)
    assert {"validate", "reconcile", "report", "store"} <= tasks.keys()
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
    assert eventually(lambda: task_runs(served, run).get("validate")).run_count == 1


def test_after_an_outage_one_missed_slot_plans_for_today(served, tmp_path):
    shop, states, before = live_workspace(tmp_path), [], datetime.now(UTC)
    parameters = {"workspace": str(shop.path)}
    for days in (9, 16, 2):
        late = Scheduled(scheduled_time=before - timedelta(days))
        run = served.client.create_flow_run(weekly, parameters=parameters, state=late)
        states.append(engine.run_flow(weekly, run, parameters, return_type="state").name)
    assert states == ["Completed", "Skipped", "Skipped"]
    assert [run.as_of for run in list_runs(shop.path)] == [before.date()]


def test_of_two_runs_started_together_one_proceeds_and_the_other_says_why_not(served, tmp_path):
    """With no server configured, so the one that proceeds starts the embedded one."""
    shop, pipe = build(tmp_path, {"A": [0, 10]}), subprocess.PIPE
    words = ("run", shop.path, "--as-of", TODAY, "--json")
    both = [start(*words, stdout=pipe, stderr=pipe, env=served.environment) for _ in range(2)]
    answers = {}
    for process in both:
        stdout, stderr = process.communicate(timeout=240)
        answers[process.returncode] = json.loads(stdout)
        assert "Traceback" not in stderr
    assert "in progress" in answers[2]["error"]
    assert len(answers[0]["files"]) == 1


def test_the_schedule_fires_a_run_for_the_day_of_its_slot(served):
    def ended():
        return [run for run in flow_runs(served, served.shop) if run.state.is_final()]

    run = min(eventually(ended), key=lambda run: run.expected_start_time)
    for schedule in served.client.read_deployment_schedules(run.deployment_id):
        served.client.delete_deployment_schedule(run.deployment_id, schedule.id)
    assert run.auto_scheduled
    assert run.state.is_completed(), run.state.message
    assert list_runs(served.shop.path)[0].as_of == run.expected_start_time.astimezone(UTC).date()
    assert served.shop.outbox()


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


def test_two_processes_give_the_same_orders(served, in_one_process, tmp_path):
    assert results(run_flow(catalogue(tmp_path, workers=2, shard_size=2))) == in_one_process


def test_dask_gives_the_same_orders_also_when_a_worker_is_killed(served, in_one_process, tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        settings = {"dask_address": cluster.scheduler_address, "shard_size": 2}
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            busy = eventually(lambda: [name for name, keys in client.processing().items() if keys])
            os.kill(pids[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        assert results(run_flow(catalogue(tmp_path / "killed", **settings))) == in_one_process
        assert killed

        client.wait_for_workers(2)
        assert results(run_flow(catalogue(tmp_path / "whole", **settings))) == in_one_process
        rehearsal = catalogue(tmp_path / "dry", **settings).run("--dry-run")
        assert results(rehearsal)[0] == in_one_process[0]


def test_a_served_run_that_is_killed_notifies(served, tmp_path, notices):
    shop = live_workspace(tmp_path, NOTIFY)
    [deployment] = eventually(served.client.read_deployments)
    parameters = {"workspace": str(shop.path)}
    served.client.create_flow_run_from_deployment(deployment.id, parameters=parameters)

    def holder_of_the_lock():
        with suppress(OSError):
            return re.match(r"process (\d+) ", (shop.path / "store" / "lock.txt").read_text())

    os.kill(int(eventually(holder_of_the_lock)[1]), signal.SIGKILL)
    assert eventually(lambda: notices)[0]["event"] == "run_crashed"
