"""The pages as a buyer meets them, in Chromium."""

import pytest

from benchmarks.report import generated_run
from lotwise.tasks.report import catalogue
from lotwise.tasks.report.stage import write_report
from tests.tasks.report.conftest import HTML
from tests.workspaces import build, week

COLOURED_PIXELS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, i) => i % 4 == 0 && Math.abs(red - data[i + 1]) > 40).length;
}"""


def rows(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def open_item(page, words):
    page.fill("#search", words)
    page.press("#search", "Enter")


def test_search_open_an_item_and_see_its_charts_by_keyboard(shop, visit):
    page = visit(shop.first)
    page.focus("#search")
    page.keyboard.type("creme")
    assert rows(page, "#found button") == ["TEA"]
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert rows(page, ".sum tr") == [
        "Expected demand until Sun 18 Jan 2026 24",
        "In stock −12",
        "Needed 12",
        "Rounded to whole packs +3",
        "Ordered 15",
    ]
    charts = page.locator("dialog canvas").all()
    assert [chart.evaluate(COLOURED_PIXELS) > 100 for chart in charts] == [True, True]
    page.click("dialog summary")
    assert "12 Jan 2026 – 12 12 12 0 15 0 3" in rows(page, "dialog details tr")
    page.keyboard.press("Escape")
    assert page.locator(":focus").inner_text() == "TEA"


def test_users_text_stays_text(shop, visit):
    page = visit(shop.second)
    page.click("#orders summary:has-text('bold')")
    open_item(page, "tea")
    assert page.inner_text("#detail-title") == f"TEA · {HTML}"
    assert HTML in page.inner_text("#found")
    assert HTML in page.inner_text("#orders summary:has-text('bold')")
    assert "<i>Mine" in page.inner_text("#decisions")
    assert page.locator("img, i").count() == 0


def test_decisions_come_first_and_lead_to_their_items(shop, visit):
    page = visit(shop.first)
    assert rows(page, "#decisions > ol .tag")[:2] == ["Held order", "Item left out"]
    assert rows(page, "#decisions > ol .stake") == ["2,000 EUR at stake"]
    page.click("#decisions > ol button:text('PO26')")
    assert page.inner_text(":focus + tr").startswith("GOLD")
    page.click("#decisions > ol button:text('BROKEN')")
    assert "open_orders.csv, row 2" in page.inner_text("#reasons")


def test_filters(shop, visit):
    page = visit(shop.first)
    for choice, skus in {"Ordered": "GOLD TEA", "Held": "GOLD", "Left out": "BROKEN"}.items():
        page.select_option("#show", label=choice)
        assert rows(page, "#found button") == skus.split()
    page.select_option("#show", label="All items")
    page.select_option("#supplier", label="S")
    assert rows(page, "#found button") == ["TEA", "IDLE"]


def test_the_second_week_is_compared_with_the_first(shop, visit):
    page = visit(shop.second)
    assert rows(page, "#orders .total") == ["Total, released and held 2 150.00 2,150.00"]
    assert rows(page, "[aria-label=Changes] td.n") == ["10", "15", "+50.00"]
    # Forecast 12, 4 and 1 with no doubt; sold 15, 4 and 1.
    assert rows(page, "[aria-label='Forecasts against sales'] tbody tr") == [
        "Mon 5 Jan 2026 3 17 20 15% 67%"
    ]


def test_nothing_spills_over_a_phones_edge(shop, visit):
    page = visit(shop.second, width=360)
    page.evaluate("document.querySelectorAll('details').forEach((one) => { one.open = true; })")
    open_item(page, "tea")
    for part in ("html", "dialog"):
        assert page.locator(part).evaluate("node => node.scrollWidth") <= 360


def test_print_unfolds_the_order_lines(shop, visit):
    page = visit(shop.first)
    page.evaluate("""for (const moment of ["beforeprint", "afterprint"]) {
      addEventListener(moment, () => { window[moment] = document.body.innerText; });
    }""")
    page.pdf()
    assert "Packs" not in page.wait_for_function("window.afterprint").json_value()
    assert "Packs" in page.evaluate("window.beforeprint")


@pytest.mark.parametrize(("limit", "value"), [("MOST_ITEMS", 30), ("MOST_BYTES", 40_000)])
def test_a_large_catalogue_keeps_what_matters_and_points_to_the_rest(
    tmp_path, monkeypatch, visit, limit, value
):
    monkeypatch.setattr(catalogue, limit, value)
    job = generated_run(tmp_path, 200)
    write_report(job)
    page = visit(job.folder)
    page.click("#more")
    values = [float(text.replace(",", "")) for text in rows(page, "#found td:nth-child(5)")]
    assert 20 < len(values) < 50
    assert len(page.text_content("#catalogue")) < catalogue.MOST_BYTES
    assert f"holds the {len(values)} items" in page.inner_text("#items .notice")
    assert "lotwise explain" in page.inner_text("#items .notice")
    largest = page.evaluate(
        "Math.max(...[...document.querySelectorAll('.lines td:last-child')]"
        ".map((cell) => cell.textContent.replace(',', '')))"
    )
    assert values[0] == largest


def test_the_backtests_page_draws_its_curves(tmp_path, visit):
    outcome = build(tmp_path, {"<b>A": 10}, item={"order_cost": 5}).cli(
        "backtest", "--weeks", 4, "--as-of", week(1)
    )
    assert outcome.status == 0, outcome.stderr
    page = visit(tmp_path / outcome.json["path"])
    assert page.locator("canvas").evaluate(COLOURED_PIXELS) > 20
    cost = outcome.json["policies"]["lotwise"]["cost"]
    assert rows(page, "#policies .total td")[1] == f"{cost:,.2f}"
