"""Many items' shelves, day by day: deliveries, sales oldest first, lost sales and expiry."""

import numpy as np

from lotwise.models.common.arrays import Floats, Ints


class Shelves:
    """`received`, `sold`, `wasted` and `stock` are indexed [day, item], and fill as days pass."""

    def __init__(self, opening_stock: Floats, shelf_life_days: Ints, days: int) -> None:
        self.day, self._days, self._life = 0, days, shelf_life_days
        items = len(opening_stock)
        self.sold, self.wasted, self.stock = np.zeros((3, days, items))
        # One more row, for whatever falls after the last day.
        self.received, self._expiring = np.zeros((2, days + 1, items))
        self._expiring[np.minimum(shelf_life_days - 1, days), np.arange(items)] = opening_stock
        self.on_hand = opening_stock.astype(float)
        self._in_date = self.on_hand.copy()
        # Item, day of arrival, last day of sale and quantity.
        self._lots: list[tuple[Ints, Ints, Ints, Floats]] = [
            (np.arange(items), np.full(items, -1), shelf_life_days - 1, self.on_hand.copy())
        ]

    @property
    def on_order(self) -> Floats:
        """Due today or later."""
        return self.received[self.day :].sum(axis=0)

    @property
    def available(self) -> Floats:
        """On hand once today's deliveries are in."""
        return self.on_hand + self.received[self.day]

    def order(self, item: Ints, day: Ints, quantity: Floats, last_day: Ints | None = None) -> None:
        """Without a `last_day` of sale, the goods arrive with their whole shelf life."""
        last_day = day + self._life[item] - 1 if last_day is None else last_day
        np.add.at(self.received, (np.minimum(day, self._days), item), quantity)
        np.add.at(self._expiring, (np.minimum(last_day, self._days), item), quantity)
        self._lots.append((item, day, last_day, quantity))

    def ship(self, quantity: Floats) -> tuple[Ints, Ints, Floats]:
        """Take this much of each item this morning, oldest first. Returns it as `lots` does."""
        item, last_day, before = self._newest(self.available, self.day)
        self.on_hand = self.on_hand - quantity
        taken = (before - self._newest(self.available, self.day)[2]).round(9)
        return item[taken > 0], last_day[taken > 0], taken[taken > 0]

    def pass_days(self, demand: Floats) -> None:
        """`demand` is indexed [day, item]. What is left is the newest, so the rest expires."""
        for wanted in demand:
            day, available = self.day, np.maximum(self.available, 0)
            self._in_date += self.received[day] - self._expiring[day]
            self.sold[day] = np.minimum(available, wanted)
            left = available - self.sold[day]
            self.on_hand = np.minimum(left, np.maximum(self._in_date, 0)).round(9)
            self.wasted[day], self.stock[day] = (left - self.on_hand).round(8), self.on_hand
            self.day += 1

    def lots(self) -> tuple[Ints, Ints, Floats]:
        """The stock on hand, as item, last day of sale and quantity."""
        item, last_day, left = self._newest(self.on_hand, self.day - 1)
        return item[left > 0], last_day[left > 0], left[left > 0]

    def _newest(self, stock: Floats, by_day: int) -> tuple[Ints, Ints, Floats]:
        """The lots that had come by that day, and what each holds of `stock` if the oldest went."""
        item, day, last_day, quantity = map(np.concatenate, zip(*self._lots, strict=True))
        rows = np.flatnonzero((day <= by_day) & (last_day >= self.day))
        rows = rows[np.lexsort((-last_day[rows], item[rows]))]
        item, quantity = item[rows], quantity[rows]
        before = np.cumsum(quantity) - quantity
        newer = before - before[item.searchsorted(item)]
        return item, last_day[rows], np.clip(stock[item] - newer, 0, quantity).round(6)
