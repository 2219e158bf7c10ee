"""Firms whose books and buyers have habits, and whose suppliers are late, short or refuse."""

import pytest

from lotwise.tasks.workspace.guards.doubt import values
from tests.firm import checks
from tests.firm.mishaps import MISHAPS, SERIES
from tests.firm.replay import Firm, Replay

pytestmark = pytest.mark.slow

SEEDS, WEEKS = range(16), 14
# The known faults. Goods count as to come twice, or after they came, where the books name an order
# in their own way. The guards then miss those goods on the shelf.
WRONG_SUPPLY = {0, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14}
NEEDLESS_HOLDS = {0, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14}


def seeds(failing, reason):
    known = pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)
    return [pytest.param(seed, marks=[known] * (seed in failing)) for seed in SEEDS]


@pytest.fixture(scope="module")
def firms(tmp_path_factory):
    firms = [Firm.untidy(seed) for seed in SEEDS]
    Replay(tmp_path_factory.mktemp("firms"), firms).play(WEEKS)
    return firms


@pytest.mark.parametrize("seed", SEEDS)
def test_orders_keep_their_terms_and_every_reason_is_true(firms, seed):
    assert firms[seed].lines
    assert firms[seed].found(*checks.SAFETY) == []


@pytest.mark.parametrize("seed", seeds(WRONG_SUPPLY, "orders are matched wrongly"))
def test_supply_is_what_the_books_show(firms, seed):
    assert firms[seed].found("supply") == []


@pytest.mark.parametrize("seed", seeds(NEEDLESS_HOLDS, "untidy books look like lost stock"))
def test_no_sound_line_is_held(firms, seed):
    assert firms[seed].found("holds") == []


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Some sound firms after five weeks, their next exports, and the lines that those give."""
    replay = Replay(tmp_path_factory.mktemp("mishaps"), map(Firm.sound, (1, 2, 4, 5))).play(5)
    tables = replay.exports()
    return replay, tables, replay.orders(tables, dry=True)


@pytest.mark.parametrize("mishap", ["Counts are 0", "Open orders vanish", "Prices times 100"])
def test_most_of_what_a_mishap_would_spend_is_held(settled, mishap):
    replay, tables, sound = settled
    worlds = [firm.world for firm in replay.firms.values()]
    spoilt = MISHAPS[mishap](tables, worlds, tables["stock"][SERIES].drop_duplicates())
    orders = replay.orders(spoilt, dry=True)

    def excess(lines):
        spent, usual = (values(x).groupby(x["sku"]).sum() for x in (lines, sound))
        return spent.sub(usual, fill_value=0).clip(lower=0).sum()

    assert excess(orders.query("status == 'released'")) < 0.2 * excess(orders)
