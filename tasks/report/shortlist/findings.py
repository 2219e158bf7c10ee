"""A run's exceptions, each with its topic and the entry that it belongs to."""

from pathlib import Path

import pandas as pd

from lotwise.tasks.report.shortlist import topics
from lotwise.tasks.workspace.history import SERIES
from lotwise.tasks.workspace.outputs import read_table

_TOPIC_OF = {kind: topic.name for topic in topics.TOPICS for kind in topic.kinds}
_TABLE_OF = {topic.name: topic.table for topic in topics.TOPICS if topic.table}
_ACTION_OF = {topic.name: topic.action or topic.name for topic in topics.TOPICS}
_DECISIONS = [topic.name for topic in topics.TOPICS if topic.is_decision]
# Advice that is no fault, but that a call to the supplier can still follow.
_WORTH_A_CALL = ["postpone"]
# These gather many kinds, which need different remedies.
_MIXED = [topics.LEFT_OUT, topics.DATA_FAULT, topics.WARNING]


def load_findings(folder: Path) -> pd.DataFrame:
    items = read_table(folder, "items", columns=[*SERIES, "supplier", "description"])
    found = classify(read_table(folder, "exceptions"), items)
    return found.assign(held_in=_orders_held(folder, found))


def _orders_held(folder: Path, found: pd.DataFrame) -> pd.Series:
    """The order that each of the guards' doubts holds. The first release's runs have none."""
    if not (folder / "holds.parquet").exists():
        return pd.Series(None, found.index, dtype="str")
    holds = read_table(folder, "holds").drop_duplicates(["sku", "rule"]).set_index(["sku", "rule"])
    doubts = pd.MultiIndex.from_frame(found[["sku", "kind"]])
    return holds["order_id"].reindex(doubts).set_axis(found.index)


def classify(exceptions: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """The exceptions, most money first, with `topic`, `is_decision` and `entry`.

    A finding's cause is the supplier that it names, or else its file, or else its item's usual
    supplier. Only that one of `supplier` and `file` is kept.
    """
    # The list takes orders from the ledger, which knows what has been decided since the run.
    found = exceptions[~exceptions["kind"].map(_TOPIC_OF).isin([topics.HELD, topics.UNSENT])]
    usual = items.drop_duplicates("sku").set_index("sku").reindex(found["sku"])
    usual.index = found.index
    topic = _topics(found)
    file = found["file"].fillna(topic.map(_TABLE_OF).astype("str")).where(found["supplier"].isna())
    supplier = found["supplier"].fillna(usual["supplier"]).where(file.isna())
    cause = ("file " + file).fillna("supplier " + supplier).fillna("run")
    is_decision = topic.isin(_DECISIONS)
    action = (
        topic.map(_ACTION_OF).astype("str").mask(topic.isin(_MIXED), topic + " " + found["kind"])
    )
    found = found.assign(
        topic=topic,
        description=usual["description"],
        file=file.where(is_decision),
        supplier=supplier.where(is_decision),
        is_decision=is_decision,
        entry=(action + ": " + cause).where(is_decision, topic),
        money_at_stake=found["money_at_stake"].fillna(0.0),
    )
    ties = [*SERIES, "message", "kind"]
    found = found.sort_values(ties)
    return found.sort_values("money_at_stake", ascending=False, kind="stable", ignore_index=True)


def _topics(found: pd.DataFrame) -> pd.Series:
    unnamed = found["file"].notna().map({True: topics.DATA_FAULT, False: topics.WARNING})
    topic = found["kind"].map(_TOPIC_OF).astype("str").fillna(unnamed.astype("str"))
    is_note = (found["severity"] == "info") & ~found["kind"].isin(_WORTH_A_CALL)
    topic = topic.mask(is_note & topic.isin(_DECISIONS), topics.NOTE)
    topic = topic.mask(found["too_late"].eq(True), topics.TOO_LATE)
    return topic.mask((found["severity"] == "error") & found["sku"].notna(), topics.LEFT_OUT)
