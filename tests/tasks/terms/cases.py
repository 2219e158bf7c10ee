"""Write many small cases into one workspace, so that one run tries them all.

Unless a case says otherwise: it is Monday 1 March 2027, demand is a certain 70 a week, 70 are in
stock, the price is 2 EUR, the lead time is 7 days, and ordering is free. The right order is then
70. Each case has its own item and suppliers.
"""

from collections import defaultdict
from datetime import date, timedelta

from tests.workspaces import PARTIES, Workspace, row

MONDAY = date(2027, 3, 1)


def day(days):
    return MONDAY + timedelta(days)


class Tables:
    def __init__(self, today=MONDAY):
        self.rows, self.today = defaultdict(list), today

    def add(self, **tables):
        for name, rows in tables.items():
            self.rows[name] += rows if isinstance(rows, list) else [rows]

    def demand(self, sku, a_week=70, location="main", sold=None):
        monday = self.today - timedelta(self.today.weekday())
        weeks = [monday + timedelta(weeks=n) for n in range(-26, 54)]
        key = row(sku=sku, location=location)
        lines = sold or [row(quantity=a_week)]
        self.add(
            sales=[key | line | row(date=week) for week in weeks[:26] for line in lines],
            forecasts=[key | row(week=week, mean=a_week, sd=0) for week in weeks[26:]],
        )

    def case(self, sku, a_week=70, stock=70, sold=None, item=(), supplier=(), offers=({},), **more):
        """The suppliers of its offers are SKU-1, SKU-2 and so on."""
        if a_week:
            self.demand(sku, a_week, sold=sold)
        here = row(sku=sku, location="main")
        lots = stock if isinstance(stock, list) else [row(quantity=stock)]
        offers = [row(sku=sku, supplier=f"{sku}-1", unit_price=2) | offer for offer in offers]
        self.add(
            stock=[here | lot for lot in lots],
            items=row(sku=sku, holding_cost_per_year=0.5) | dict(item),
            offers=offers,
            suppliers=[
                row(supplier=name, lead_time_days=7) | dict(supplier)
                for name in {offer["supplier"] for offer in offers}
                if name.startswith(sku)
            ],
            **{name: [row(sku=sku) | each for each in rows] for name, rows in more.items()},
        )

    def run(self, path, *flags, defaults=""):
        settings = f'{PARTIES}[defaults]\nlocation = "main"\n{defaults}'
        shop = Workspace(path).write(**self.rows).configure(settings)
        return shop, shop.run(*flags, as_of=self.today)
