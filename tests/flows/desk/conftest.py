"""A shop's Monday, planned once, and a real desk on loopback over a fresh copy of it."""

import shutil
import threading
from html.parser import HTMLParser

import httpx
import pytest

from lotwise.flows.desk.server import Server
from lotwise.tasks.workspace.ledger.listing import list_orders, show_order
from tests.tasks.report.conftest import HTML, browser  # noqa: F401  (a fixture)
from tests.workspaces import PARTIES, Workspace, build, row, week

ODD_SKU = "../<i>a&b=c?#"


@pytest.fixture(scope="session")
def monday(tmp_path_factory):
    """Mine, Mint and Vault each have a held order. S has a released one, and two that are late."""
    offers = {
        "GOLD": ("Mine", 100, 2),
        "ORE": ("Mine", 10, 1),
        "COIN": ("Mint", 300, 1),
        "BAR": ("Vault", 400, 1),
        "TEA": ("S", 10, 5),
        ODD_SKU: ("S", 1, 1),
    }
    demand = {"GOLD": 12, "ORE": 10, "COIN": 4, "BAR": 3, "TEA": 10, ODD_SKU: 6}
    workspace = build(
        tmp_path_factory.mktemp("monday"),
        demand,
        PARTIES + "[orders]\nhold_above = 1000\n",
        items=[
            row(sku=sku, description=HTML, holding_cost_per_year=1, order_cost=0, service_level=0.9)
            | row(budget="Metal" if supplier == "Mine" else None)
            for sku, (supplier, _, _) in offers.items()
        ],
        offers=[
            row(sku=sku, supplier=supplier, unit_price=price, pack_size=pack)
            for sku, (supplier, price, pack) in offers.items()
        ],
        suppliers=[
            row(supplier=supplier, name=name, lead_time_days=7, delivery_days="Mon")
            | row(min_order_value=900 if supplier == "Mine" else None)
            for supplier, name in {"S": HTML, "Mine": None, "Mint": None, "Vault": None}.items()
        ],
        budgets=[row(budget="Metal", week=week(1), amount=2000)],
        stock=[row(sku=sku, quantity=quantity) for sku, quantity in demand.items()],
        open_orders=[
            row(sku=sku, supplier="S", quantity=5, due_date=week(-4), order_id="<b>7")
            for sku in ("TEA", ODD_SKU)
        ],
    )
    outcome = workspace.run()
    assert outcome.status == 0, outcome.stderr
    return workspace


class Shop(Workspace):
    def order_id(self, supplier):
        return next(one.order_id for one in list_orders(self.path) if one.supplier == supplier)

    def order(self, supplier):
        return show_order(self.path, self.order_id(supplier))

    def files_for(self, supplier):
        return [file for file in self.outbox() if file.parent.name == supplier]

    def contents(self):
        return {file: file.read_bytes() for file in self.path.rglob("*") if file.is_file()}


@pytest.fixture
def shop(monday, tmp_path):
    return Shop(shutil.copytree(monday.path, tmp_path / "shop"))


@pytest.fixture
def serve():
    running = []

    def start(workspace, **options):
        server = Server(workspace, **options)
        running.append((server, threading.Thread(target=server.run)))
        running[-1][1].start()
        return server

    yield start
    for server, thread in running:
        server.stop()
        thread.join()


@pytest.fixture
def server(shop, serve):
    return serve(shop.path)


class Page(HTMLParser):
    """A response as a browser without scripts reads it."""

    def __init__(self, client, response):
        super().__init__()
        self.client, self.url, self.status = client, response.url, response.status_code
        self.links, self.fields, self.tags, self.errors, self._words = [], {}, set(), {}, []
        self._error = self.force = None
        self.feed(response.text)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags.add(tag)
        self._words.append(" " * (tag not in ("a", "b", "span", "code")))
        if found.get("name") == "force":
            self.force = found["value"]
        if tag == "a":
            self.links.append(self.url.join(found["href"]).copy_with(fragment=None))
        elif tag == "input" and (found.get("type") != "checkbox" or "checked" in found):
            self.fields[found.get("name")] = found.get("value", "on")
        elif tag == "span" and found.get("class") == "error":
            self._error = found["id"].removesuffix("-error")

    def handle_endtag(self, tag):
        self._error = None if tag == "span" else self._error

    def handle_data(self, text):
        self._words.append(text)
        if self._error:
            self.errors[self._error] = self.errors.get(self._error, "") + text

    def submit(self, action, typed=(), **more):
        data = self.fields | {"action": action} | dict(typed) | more
        address = self.url.copy_remove_param("done")
        return Page(self.client, self.client.post(address, data=data))


class Buyer:
    def __init__(self, server):
        self.client = httpx.Client(follow_redirects=True, trust_env=False, timeout=60)
        self.home = self.client.get(server.link).url

    def open(self, page="", **query):
        return Page(self.client, self.client.get(self.home.join(page), params=query or None))

    def crawl(self, *also):
        """Every page that links lead to, by its address."""
        pages, waiting = {}, [self.home, *also]
        while waiting:
            if (url := waiting.pop()) not in pages:
                pages[url] = self.open(url)
                waiting += pages[url].links
        return pages


@pytest.fixture
def sign_in():
    buyers = []
    yield lambda server: buyers.append(Buyer(server)) or buyers[-1]
    for one in buyers:
        one.client.close()


@pytest.fixture
def buyer(server, sign_in):
    return sign_in(server)
