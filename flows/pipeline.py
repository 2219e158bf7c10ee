"""The weekly pipeline, stated once. A runner decides where each stage runs and who watches it."""

from functools import partial

from lotwise.flows.checks import validate
from lotwise.flows.engine.runner import Runner, Usage
from lotwise.flows.outcome import Outcome
from lotwise.tasks.forecast.stage import forecast_shard, learn_shared
from lotwise.tasks.ingest.stage import ingest
from lotwise.tasks.plan.shards import Shard, gather, split
from lotwise.tasks.plan.stage import plan_shard
from lotwise.tasks.release.commit import commit_run, find_repeat, finish_dry_run
from lotwise.tasks.release.delivery import deliver
from lotwise.tasks.release.draft import draft_orders
from lotwise.tasks.release.expected import write_expected
from lotwise.tasks.release.preview import preview_orders
from lotwise.tasks.release.replies.receive import receive_for_run
from lotwise.tasks.report.stage import write_report
from lotwise.tasks.validate.forecast import validate_forecast
from lotwise.tasks.verify.guards.stage import guard_run, refuse_empty_plan
from lotwise.tasks.verify.stage import verify_shard
from lotwise.tasks.workspace.inputs import load_inputs
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.ledger.experience import apply_experience
from lotwise.tasks.workspace.ledger.supply import reconcile
from lotwise.tasks.workspace.store.manifest import write_manifest
from lotwise.tasks.workspace.store.runs import previous_run


def run_week(job: Job, runner: Runner) -> Outcome:
    """From the user's tables to released orders. The caller holds the workspace's lock."""
    runner.stage("receive", receive_for_run, job)
    _read(job, runner)
    run = find_repeat(job)
    repeat = run is not None
    if run is None:
        _prepare_run(job, runner)
        refuse_empty_plan(job)
        run = runner.stage("store", commit_run, job)
    # On a repeat too, since this finishes whatever a crash left undone.
    delivered = runner.stage("emit", deliver, job.workspace, job.settings, job.as_of)
    return Outcome(job.workspace, run, delivered.files, delivered.faults, repeat=repeat)


def rehearse_week(job: Job, runner: Runner) -> Outcome:
    """The same, short of the ledger and the outbox."""
    runner.stage("receive", partial(receive_for_run, dry_run=True), job)
    _read(job, runner)
    _prepare_run(job, runner)
    runner.stage("emit", preview_orders, job)
    return Outcome(job.workspace, finish_dry_run(job), dry_run=True)


def plan_again(job: Job, runner: Runner) -> None:
    """Plan from the inputs and the supply that a stored run saw."""
    runner.stage("validate", validate, job, None)
    _plan(job, runner)


def _read(job: Job, runner: Runner) -> None:
    runner.stage("ingest", ingest, job)
    runner.stage("validate", validate, job, previous_run(job.workspace, job.as_of))


def _prepare_run(job: Job, runner: Runner) -> None:
    runner.stage("reconcile", reconcile, job)
    _plan(job, runner)
    runner.stage("guard", guard_run, job)
    runner.stage("draft", draft_orders, job)
    runner.stage("expected", write_expected, job)
    write_manifest(job, runner.usage.seconds, runner.usage.peak_memory_mb)
    runner.stage("report", write_report, job)


def _plan(job: Job, runner: Runner) -> None:
    apply_experience(job)
    shards = runner.stage("split", split, job, job.settings.run.shard_size)
    with runner.sharing_out(_plan_one_shard, job, shards) as plan_each_shard:
        runner.stage("learn", learn_shared, job)
        plan_each_shard()
    runner.stage("gather", gather, job)


def _plan_one_shard(job: Job, shard: Shard) -> Usage:
    """Runs wherever a worker is. It writes only its own parts, so it can be run again."""
    usage, skus = Usage(items=shard.items), shard.skus(job)
    inputs = load_inputs(job.folder, skus)
    with usage.timing("forecast"):
        forecast_shard(job, shard.name, skus, inputs)
    with usage.timing("validate_forecast"):
        validate_forecast(job, shard.name)
    with usage.timing("plan"):
        plan_shard(job, shard.name, skus, inputs)
    with usage.timing("verify"):
        verify_shard(job, shard.name, skus, inputs)
    return usage
