from dataclasses import replace

import pytest

from lotwise.tasks.faults import Refused
from lotwise.tasks.report.explain import explain
from tests.workspaces import lotwise


def test_the_terminal_tells_the_sum(shop):
    told = explain(shop.first, "TEA").text().splitlines()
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
        ("GOLD", ["is held for approval", "Why this supplier"]),
        ("BROKEN", ["left out", "open_orders.csv, row 2"]),
    ],
)
def test_why_not_and_why_held(shop, sku, words):
    text = explain(shop.first, sku).text()
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("sku", "location", "words"), [("tae", None, "Did you mean TEA"), ("TEA", "York", "Try main")]
)
def test_a_slip_is_refused_with_a_hint(shop, sku, location, words):
    with pytest.raises(Refused, match=words):
        explain(shop.first, sku, location)


def test_a_description_cannot_steer_the_terminal(shop):
    explanation = explain(shop.first, "TEA")
    story = replace(explanation.locations[0], description="a\x1b[2Jb\nc")
    assert replace(explanation, locations=(story,)).text().startswith("TEA (a [2Jb c) at main")
