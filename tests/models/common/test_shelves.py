import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lotwise.models.common.shelves import Shelves


@given(st.integers(0, 10**6))
def test_shelves_equal_a_list_of_dated_units(seed):
    rng = np.random.default_rng(seed)
    life, opening = int(rng.choice([1, 3, 8, 10**6])), int(rng.integers(0, 9))
    shelves = Shelves(np.array([opening], float), np.array([life]), days=20)
    units, coming = [life - 1] * opening, []
    for day in range(20):
        _, last_day, quantity = shelves.lots()
        assert sorted(np.repeat(last_day, quantity.astype(int))) == units
        due, ordered, wanted = day + rng.integers(0, 4), rng.integers(0, 7), rng.integers(0, 6)
        shelves.order(np.array([0]), np.array([due]), np.array([ordered]))
        coming += [due] * ordered
        units += [day + life - 1] * coming.count(day)
        shelves.pass_days(np.array([[wanted]]))
        assert shelves.sold[day, 0] == min(wanted, len(units))
        units = units[wanted:]
        assert shelves.wasted[day, 0] == units.count(day)
        units = [last for last in units if last > day]
        assert shelves.on_order[0] == sum(due > day for due in coming)
