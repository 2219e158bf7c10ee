import pytest

from tests.workspaces import lotwise


def explained(shop, sku, *flags):
    return lotwise("explain", sku, shop.workspace.path, "--run", shop.first.name, *flags)


def test_the_terminal_tells_the_sum(shop):
    told = explained(shop, "TEA").stdout.splitlines()
    assert told[1:9] == [
        "12 in stock. Expected demand is 12 a week over the next 4 weeks.",
        "",
        "Order 15 (3 packs of 5) from S, due Mon 12 Jan 2026",
        "    Expected demand until Sun 18 Jan 2026   24",
        "    In stock                               -12",
        "  = Needed                                  12",
        "    Rounded to whole packs                  +3",
        "  = Ordered                                 15",
    ]


def test_json_has_the_same_figures_for_the_latest_run(shop):
    (site,) = shop.workspace.cli("explain", "TEA").json["locations"]
    (line,) = site["lines"]
    steps = line["sum"]["need_steps"] + line["sum"]["term_steps"]
    figures = {step["name"]: step["quantity"] for step in steps}
    assert figures == {"demand": 40, "stock": -12, "open_orders": -15, "pack_size": 2}
    assert line["quantity"] == 15
    assert line["headline"] in lotwise("explain", "TEA", shop.workspace.path).stdout


@pytest.mark.parametrize(
    ("sku", "words"),
    [
        ("IDLE", ["Nothing is ordered today.", "9 in stock"]),
        ("GOLD", ["is held for approval", "Why this supplier", "has been replaced."]),
        ("BROKEN", ["left out", "open_orders.csv, row 2"]),
    ],
)
def test_why_not_and_why_held(shop, sku, words):
    text = explained(shop, sku).stdout
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("words", "hint"), [("tae", "Did you mean TEA"), ("TEA --location York", "Try main")]
)
def test_a_slip_is_refused_with_a_hint(shop, words, hint):
    refused = explained(shop, *words.split())
    assert refused.status == 2
    assert hint in refused.stderr


def test_the_chance_of_running_out_is_told_with_and_without_the_order(shop):
    # Demand is certain: TEA's stock lasts one week of the two, and IDLE's lasts nine.
    assert "over 99% without today's order, under 1% with it." in explained(shop, "TEA").stdout
    assert "on Mon 19 Jan 2026: under 1%." in explained(shop, "IDLE").stdout
