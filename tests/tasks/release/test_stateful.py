"""Any sequence of a buyer's weeks, against a supplier who keeps separate books.

The supplier knows only the files that it collected. Whatever it still owes is what a run must
count as supply, however the buyer's own system lists those orders.
"""

import shutil
import tempfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.ledger.listing import show_order
from tests.tasks.release.office import Desk, listed, quantities, want
from tests.workspaces import TODAY

LEAD = timedelta(weeks=2)
picks = st.integers(0, 5)


class Buying(RuleBasedStateMachine):
    @initialize(erp=st.sampled_from(["our ids", "own ids", "no ids", "lists nothing"]))
    def start(self, erp):
        self.desk = Desk(Path(tempfile.mkdtemp()) / "shop").configure(orders={"overdue_days": 366})
        self.erp, self.today = erp, TODAY
        self.need = Counter()
        self.placed = {}  # by order id: every file that the supplier has collected
        self.owed = {}  # by order id: the due date and the quantities still to come
        self.seen_listed = set()
        self.held, self.replaced, self.declined = {}, [], set()
        self.run(5, 3, flag=True)

    def teardown(self):
        if hasattr(self, "desk"):
            shutil.rmtree(self.desk.path.parent)

    def collect(self):
        for name, content in self.desk.collect():
            order_id = Path(name).stem
            assert order_id not in self.placed
            self.placed[order_id] = quantities(content)
            self.owed[order_id] = self.today + LEAD, quantities(content)

    def open_orders(self):
        if self.erp == "lists nothing":
            return []
        return [
            listed(
                sku, quantity, due, order_id={"our ids": id_, "own ids": f"E{id_}"}.get(self.erp)
            )
            for id_, (due, lines) in self.owed.items()
            for sku, quantity in lines.items()
        ]

    @rule(a=st.integers(1, 9), b=st.integers(0, 9), flag=st.booleans())
    def run(self, a, b, flag):
        self.need.update(A=a, B=b)
        due = self.today + LEAD
        needs = [
            want("A", self.need["A"], delivery_date=due),
            want("B", self.need["B"], delivery_date=due, hold="Odd." if flag else None),
        ]
        self.last = needs, {"as_of": self.today, "open_orders": self.open_orders()}
        result = self.desk.run(*needs, **self.last[1])

        owed = sum((Counter(lines) for _, lines in self.owed.values()), Counter())
        assert result.counted() == owed
        short = {sku: n for sku, n in (self.need - owed).items() if sku not in self.declined}
        assert result.ordered() | result.ordered("held") == short
        self.seen_listed |= set(self.owed)
        self.replaced += self.held
        self.held = {order_id: result.ordered("held") for order_id in result.ids("held")}
        self.collect()

    @rule()
    def rerun(self):
        assert self.desk.run(*self.last[0], **self.last[1]).files == ()
        assert self.desk.outbox() == []

    @precondition(lambda self: self.held)
    @rule(change=st.integers(-2, 2))
    def approve(self, change):
        order_id, proposed = self.held.popitem()
        quantity = max(proposed["B"] + change, 1)
        self.desk.approve(order_id, {"B": quantity})
        self.collect()
        assert self.placed[order_id] == {"B": quantity}
        if quantity < proposed["B"]:
            self.declined.add("B")

    @precondition(lambda self: self.replaced)
    @rule()
    def approve_too_late(self):
        with pytest.raises(Refused, match="replaced"):
            self.desk.approve(self.replaced[-1])

    @precondition(lambda self: self.held or self.owed)
    @rule(pick=picks)
    def cancel(self, pick):
        choices = [*self.held, *self.owed]
        order_id = choices[pick % len(choices)]
        self.desk.cancel(order_id)
        due, lines = self.owed.pop(order_id, None) or (self.today + LEAD, self.held.pop(order_id))
        if due == self.today + LEAD:
            self.declined |= set(lines)

    @precondition(lambda self: self.erp != "lists nothing" and self.seen_listed & set(self.owed))
    @rule(pick=picks)
    def receive(self, pick):
        """Early or late. Only an order that a run has seen listed can be seen to go."""
        choices = sorted(self.seen_listed & set(self.owed))
        self.owed.pop(choices[pick % len(choices)])

    @rule(a=st.integers(1, 9), flag=st.booleans())
    def next_week(self, a, flag):
        self.today += timedelta(weeks=1)
        self.declined = set()
        if self.erp == "lists nothing":
            self.owed = {id_: order for id_, order in self.owed.items() if order[0] >= self.today}
        self.run(a, 1, flag)

    @invariant()
    def the_ledger_agrees_with_the_supplier(self):
        orders = self.desk.orders()
        assert {id_ for id_, order in orders.items() if order.delivery} == set(self.placed)
        assert {id_ for id_, order in orders.items() if order.status == "held"} == set(self.held)
        for order_id, lines in self.placed.items():
            recorded = show_order(self.desk.path, order_id).lines
            assert {line.sku: line.quantity for line in recorded} == lines


TestBuying = Buying.TestCase
TestBuying.settings = settings(
    max_examples=8, stateful_step_count=12, suppress_health_check=list(HealthCheck)
)
