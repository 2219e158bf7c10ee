"""Firms with true books and reliable suppliers, in which every two terms meet."""

from itertools import combinations

import pytest

from lotwise.tasks.plan.groups import PLAIN
from tests.firm import checks
from tests.firm.replay import Firm, Replay
from tests.firm.terms import all_features, generate

SEEDS, WEEKS = range(36), 14


def test_every_two_terms_meet_in_some_firm():
    met = {pair for seed in SEEDS for pair in combinations(sorted(generate(seed).features), 2)}
    assert met == set(combinations(sorted(all_features()), 2))


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    return Replay(tmp_path_factory.mktemp("firms"), [Firm.sound(x) for x in SEEDS]).play(WEEKS)


@pytest.fixture(params=SEEDS)
def firm(replay, request):
    return list(replay.firms.values())[request.param]


@pytest.mark.slow
class TestAQuarter:
    def test_orders_keep_their_terms_and_every_reason_is_true(self, firm):
        assert firm.lines
        assert firm.found(*checks.SAFETY) == []

    def test_supply_is_what_the_suppliers_will_bring(self, firm):
        assert firm.found("supply") == []

    def test_no_item_is_starved_or_bought_for_years(self, firm):
        assert checks.starved(firm) + checks.long_lots(firm) == []

    def test_customers_get_what_they_ordered(self, firm):
        assert checks.unmet_orders(firm, days_late=63) == []

    def test_the_firms_together_meet_their_targets(self, replay):
        served = [checks.service(firm) for firm in replay.firms.values()]
        gaps = [x.fill_rate - x.target for x in served if x.demand]
        assert sum(gaps) / len(gaps) > -0.01

    def test_few_plans_fall_back_to_the_plain_one(self, replay):
        assert replay.methods.count(PLAIN) < 0.02 * len(replay.methods)


@pytest.mark.slow
def test_a_replay_can_take_the_plain_plans(tmp_path):
    firm = Firm.sound(1, {"order_cost", "minimum", "mixed_lead_times", "price_change"})
    assert set(Replay(tmp_path, [firm], plain=True).play(weeks=3).methods) == {PLAIN}
    assert firm.lines
    assert firm.found("terms", "errors") == []
