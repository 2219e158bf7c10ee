import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks.report import chromium
from tests.support import require
from tests.workspaces import PARTIES, build, row, week

HTML = '</script><img src=x onerror="document.title=1"><b>bold</b> & <!-- Crème'


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    """Two weekly runs. In the second, TEA is forecast at 20 and no longer at 12."""
    prices = {"TEA": 10, "GOLD": 500, "IDLE": 3, "BROKEN": 1}
    workspace = build(
        tmp_path_factory.mktemp("shop"),
        {"TEA": 12, "GOLD": 4, "IDLE": 1, "BROKEN": 1},
        PARTIES + "[orders]\nhold_above = 1000\n",
        items=[
            row(sku=sku, description=HTML if sku == "TEA" else None, holding_cost_per_year=1)
            | row(order_cost=0)
            for sku in prices
        ],
        offers=[
            row(sku=sku, supplier="<i>Mine" if sku == "GOLD" else "S", unit_price=price)
            | row(pack_size=5 if sku == "TEA" else 1)
            for sku, price in prices.items()
        ],
        suppliers=[
            row(supplier=supplier, name=name, lead_time_days=7, delivery_days="Mon")
            for supplier, name in {"S": HTML, "<i>Mine": None}.items()
        ],
        stock=[
            row(sku="TEA", quantity=12),
            row(sku="GOLD", quantity=4),
            row(sku="IDLE", quantity=9),
        ],
        open_orders=[row(sku="BROKEN", quantity=None, due_date=week(2))],
    )
    first = workspace.run()
    rates = {"TEA": 20, "GOLD": 4, "IDLE": 1}
    workspace.write(
        forecasts=[
            row(sku=sku, week=week(number), mean=mean, sd=0)
            for sku, mean in rates.items()
            for number in range(1, 60)
        ],
        sales=[
            row(date=week(number), sku=sku, quantity=sold)
            for sku, sold in {"TEA": 15, "GOLD": 4, "IDLE": 1, "BROKEN": 1}.items()
            for number in range(-25, 2)
        ],
    )
    second = workspace.run(as_of=week(2))
    assert (first.status, second.status) == (0, 0), first.stderr + second.stderr
    return SimpleNamespace(
        workspace=workspace, first=Path(first.json["path"]), second=Path(second.json["path"])
    )


@pytest.fixture(scope="module")
def browser():
    require(shutil.which("chromium"), "Chromium is not on the PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Open a folder's page. The test fails on any console error, or any request for more."""
    context, problems, opened = browser.new_context(), [], []
    context.on("console", lambda message: problems.append(message.text))
    context.on("weberror", lambda error: problems.append(str(error.error)))
    context.on("request", lambda asked: asked.url in opened or problems.append(asked.url))

    def open_page(folder, width=1200):
        opened.append((folder / "report.html").as_uri())
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(opened[-1])
        return page

    yield open_page
    context.close()
    assert problems == []
