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

    @property
    def on_order(self) -> Floats:
        """Due today or later."""
        return self.received[self.day :].sum(axis=0)

    @property
    def available(self) -> Floats:
        """On hand once today's deliveries are in."""
        return self.on_hand + self.received[self.day]

    def order(self, item: Ints, day: Ints, quantity: Floats) -> None:
        last_day = day + self._life[item] - 1
        np.add.at(self.received, (np.minimum(day, self._days), item), quantity)
        np.add.at(self._expiring, (np.minimum(last_day, self._days), item), quantity)

    def ship(self, item: Ints, quantity: Floats) -> None:
        """Take goods off the shelf this morning, for another location."""
        np.subtract.at(self.on_hand, item, quantity)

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
        if self.day == 0:
            item = np.arange(len(self.on_hand))
            return item, self._life - 1, self.on_hand.copy()
        # Opening stock counts as the oldest delivery: that of day 0.
        newest_first = self.received[self.day - 1 :: -1].copy()
        newest_first[-1] = np.inf
        newer = np.cumsum(newest_first[:-1], axis=0)
        newer = np.concatenate([np.zeros((1, len(self.on_hand))), newer])
        left = np.clip(self.on_hand - newer, 0, newest_first).round(9)
        age, item = np.nonzero(left)
        return item, self.day - 1 - age + self._life[item] - 1, left[age, item]
