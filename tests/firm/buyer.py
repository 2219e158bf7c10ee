"""What a buyer does after Monday's run, through the command line."""

from dataclasses import dataclass

import numpy as np

HABITS = ("approves", "edits", "cancels", "orders by hand", "is away")
# A buyer who is away looks in once in so many weeks.
_WEEKS_AWAY = 4


@dataclass(frozen=True)
class Buyer:
    habit: str = "approves"

    @classmethod
    def drawn(cls, seed):
        return cls(str(np.random.default_rng([seed, 101]).choice(HABITS)))

    def decide(self, shop, world, lines):
        """Act on the firm's `lines` of today. Returns the ids of the orders that were cancelled."""
        held = [order for _, order in lines[lines["status"] == "held"].groupby("order_id")]
        bought = lines[(lines["status"] == "released") & (lines["kind"] == "purchase")]
        if self.habit == "is away" and (world.day // 7 + 1) % _WEEKS_AWAY:
            return []
        for order in held:
            first = order.iloc[0]
            edit = "--quantity", f"{first['sku']}={first['quantity'] + first['pack_size']}"
            edits = self.habit == "edits" and first["kind"] == "purchase"
            _do(shop, "approve", first["order_id"], *edit * edits, "--force")
        if bought.empty or world.random.random() > 0.3:
            return []
        line = bought.iloc[0]
        if self.habit == "cancels":
            _do(shop, "cancel", line["order_id"])
            return [line["order_id"]]
        if self.habit == "orders by hand":
            where = "--supplier", line["supplier"], "--location", line["location"]
            _do(shop, "order", f"{line['sku']}={line['quantity']}", *where, "--force")
        return []


def _do(shop, *words):
    done = shop.cli(*words, "--by", "buyer")
    assert done.status == 0, done.stderr
