"""A buyer's whole Monday in Chromium. Any console message or outside request fails a test."""

import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from lotwise.flows.desk import background
from lotwise.tasks.workspace.ledger.listing import list_orders
from tests.flows.desk.conftest import ODD_SKU
from tests.tasks.report.test_browser import COLOURED_PIXELS

WITHOUT_PREFECT = (
    "from lotwise.flows import cli, launch; launch.tracked = launch.untracked; exit(cli.main())"
)
expect.set_options(timeout=120_000)


@contextmanager
def signed_in(browser, server, **options):
    context, problems = browser.new_context(**options), []
    own = server.desk.access.origin + "/"
    context.on("console", lambda message: problems.append(message.text))
    context.on("weberror", lambda error: problems.append(str(error.error)))
    context.on("request", lambda asked: asked.url.startswith(own) or problems.append(asked.url))
    page = context.new_page()
    page.goto(server.link)
    yield page
    context.close()
    assert problems == []


class Mouse:
    def __init__(self, page):
        self.page = page

    def press(self, control):
        control.click()

    tick = press

    def type(self, control, text):
        control.fill(text)

    def go(self, role, name):
        """Follow a link or press a button, and wait for the next page."""
        with self.page.expect_navigation():
            self.press(self.page.get_by_role(role, name=name).first)


class Keyboard(Mouse):
    def reach(self, control):
        target = control.element_handle()
        for _ in range(80):
            if target.evaluate("node => node === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {control}")

    def press(self, control, key="Enter"):
        self.reach(control)
        self.page.keyboard.press(key)

    def tick(self, control):
        self.press(control, "Space")

    def type(self, control, text):
        self.press(control, "Control+a")
        self.page.keyboard.type(text)


def edit_and_approve(page, hands, shop):
    hands.go("link", f"Review {shop.order_id('Mine')}")
    hands.type(page.get_by_label("Quantity of GOLD"), "7")
    expect(page.locator("#quantity-0-error")).to_contain_text("Use 6 or 8")
    hands.type(page.get_by_label("Quantity of GOLD"), "18")
    page.keyboard.press("Enter")
    expect(page.locator("#totals")).to_contain_text("100.00 left")
    expect(page.locator("#quantity-0-cover")).to_have_text("1 to 2.5")
    assert shop.files_for("Mine") == []
    hands.type(page.get_by_label("Your name"), "Zoë")
    hands.go("button", "Approve and send")
    with page.expect_download() as download:
        hands.press(page.get_by_role("link", name="Download its file"))
    (file,) = shop.files_for("Mine")
    assert download.value.suggested_filename == file.name
    assert download.value.path().read_bytes() == file.read_bytes()


def approve_two_and_put_one_off(page, hands, shop):
    hands.go("link", "This week")
    for supplier in ("Mint", "Vault"):
        hands.tick(page.get_by_label(f"Approve {shop.order_id(supplier)}"))
    hands.go("button", "Approve the ticked orders")
    hands.go("link", "See all 2")
    hands.go("button", "Set aside")
    expect(page.locator("main")).to_contain_text("Nothing to decide")


def look_up_an_item_and_order_it(page, hands):
    hands.go("link", "Find an item")
    hands.type(page.get_by_role("searchbox"), "A&B")
    hands.go("button", "Search")
    hands.go("link", "a&b")
    expect(page.locator(".sum tr").last).to_have_text("Ordered6")
    charts = page.locator("canvas").all()
    assert [chart.evaluate(COLOURED_PIXELS) > 100 for chart in charts] == [True, True]
    hands.go("link", "Order it by hand")
    hands.type(page.get_by_label("Quantity 1"), "4")
    hands.go("button", "Place the order")
    expect(page.locator(".sheet")).to_contain_text(ODD_SKU)


def cancel_and_plan_again(page, hands, shop):
    hands.go("link", "Suppliers")
    hands.go("link", "Vault")
    hands.go("link", shop.order_id("Vault"))
    hands.press(page.get_by_text("Cancel this order"))
    hands.type(page.get_by_label("Why"), "wrong day")
    hands.go("button", "Cancel the order")
    hands.go("button", "Plan its items again")


@pytest.mark.parametrize("using", [Mouse, Keyboard])
def test_a_whole_monday(browser, server, shop, using, monkeypatch):
    monkeypatch.setattr(background, "LOTWISE", [sys.executable, "-c", WITHOUT_PREFECT])
    with signed_in(browser, server) as page:
        hands = using(page)
        edit_and_approve(page, hands, shop)
        approve_two_and_put_one_off(page, hands, shop)
        look_up_an_item_and_order_it(page, hands)
        cancel_and_plan_again(page, hands, shop)
        if using is Keyboard:  # A run takes seconds, so only one of the two starts it.
            hands.go("button", "Start a run")
            expect(page.get_by_role("progressbar")).to_be_visible()
            expect(page.locator("main")).to_contain_text("Run 2026-01-05-002 is finished")
            hands.go("link", "See what needs a decision")
            expect(page.locator("#waiting .subject")).to_contain_text(["Vault"])
    decided = [event for one in ("Mine", "Mint", "Vault") for event in shop.order(one).events]
    assert [event.what for event in decided if event.who == "Zoë"] == [
        "approved; GOLD from 12 to 18",
        *("approved", "approved", "cancelled: wrong day", "to be planned again"),
    ]
    released = [one.supplier for one in list_orders(shop.path) if one.status == "released"]
    assert sorted(released) == [file.parent.name for file in shop.outbox()]
    assert sorted(released) == ["Mine", "Mint", "S", "S"]


def test_on_a_phone_without_javascript(browser, server, shop):
    phone = {"java_script_enabled": False, "viewport": {"width": 360, "height": 700}}
    with signed_in(browser, server, **phone) as page:
        hands, widths = Mouse(page), []
        for link in ("Runs", "Order by hand", "Suppliers", "Mine", "Orders", "Items", "TEA"):
            hands.go("link", link)
            widths.append(page.evaluate("document.documentElement.scrollWidth"))
        assert page.get_by_role("region", name="The weeks ahead").is_visible()
        hands.go("link", "This week")
        hands.go("link", f"Review {shop.order_id('Mine')}")
        hands.type(page.get_by_label("Quantity of GOLD"), "18")
        hands.go("button", "Recalculate")
        assert "100.00 left" in page.inner_text("#totals")
        assert max(*widths, page.evaluate("document.documentElement.scrollWidth")) == 360


def test_another_local_server_learns_nothing_and_cannot_post_a_form(browser, server, shop):
    heard, access = [], server.desk.access
    form = f"""<link rel=icon href=data:,><form method=post action={access.origin}{access.path}>
        <input name=token value={access.form_token}><input name=name value=Kim>
        <input name=approve:{shop.order_id("Mint")}><button>Go</button></form>"""

    class Neighbour(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(self.headers)
            self.send_response_only(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(form.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Neighbour) as other, browser.new_context() as tabs:
        threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        page = tabs.new_page()
        page.goto(server.link)
        with page.expect_navigation():
            page.evaluate(f"location = 'http://127.0.0.1:{other.server_port}/'")
        Mouse(page).go("button", "Go")
        assert "only from its own pages" in page.inner_text("body")
        other.shutdown()
    assert [(one["Cookie"], one["Referer"]) for one in heard] == [(None, None)]
    assert shop.files_for("Mint") == []
