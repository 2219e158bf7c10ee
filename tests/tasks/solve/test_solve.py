import json
import subprocess
import sys
from dataclasses import replace

import pytest

from lotwise.models.papers.seasonal import dp
from lotwise.tasks.solve.run import WrongAnswer, solve
from lotwise.tasks.workspace.faults import Refused
from tests.support import CASES

JUICE = CASES / "seasonal" / "apple-juice.json"
BIKE = CASES / "sourcing" / "bike.json"
BASE = CASES / "perishable" / "base.json"


def edited(file, path, value):
    """The file's fields with one of them changed, or removed if `value` is `...`."""
    fields = parent = json.loads(file.read_text())
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        parent = parent[step]
    if value is ...:
        del parent[last]
    else:
        parent[last] = value
    return fields


@pytest.mark.parametrize(
    ("file", "method", "printed", "status", "cost", "first_order"),
    [
        (JUICE, None, "dp", "optimal", 5152.26, {"period": 3, "quantity": 721}),
        (BIKE, None, "dp", "optimal", 19010.85, {"period": 1, "quantity": 3001, "supplier": "B"}),
        (BASE, "milp", "milp", "optimal", 19846, {"period": 1, "quantity": 2011}),
        (BASE, None, "stochastic", "feasible", 19704, {"period": 1}),
    ],
)
def test_the_answer_is_plain_json(file, method, printed, status, cost, first_order):
    answer = json.loads(json.dumps(solve(file, method), allow_nan=False))
    assert (answer["model"], answer["method"]) == (file.parent.name, printed)
    assert answer["status"] == status
    assert answer["cost"] == pytest.approx(cost, rel=1e-3)
    assert answer["cost"] == pytest.approx(sum(answer["costs"].values()))
    assert answer["bound"] is None or answer["bound"] <= answer["cost"]
    assert answer["seconds"] > 0
    assert first_order.items() <= answer["orders"][0].items()


@pytest.mark.parametrize(
    ("file", "path"), [(JUICE, "initial_stock"), (BIKE, "suppliers.1.truck_cost")]
)
def test_an_optional_field_may_be_null(file, path):
    assert solve(edited(file, path, None))["cost"] == solve(edited(file, path, ...))["cost"]


def test_an_infeasible_problem_is_an_answer():
    answer = solve(edited(JUICE, "max_lot", 100))
    assert (answer["status"], answer["cost"], answer["orders"]) == ("infeasible", None, [])
    assert "max_lot" in answer["note"]


def test_more_service_costs_more():
    rows = solve(BIKE, service_levels=[0.9, 0.95, 0.999])["trade_off"]
    assert [row["service_level"] for row in rows] == [0.9, 0.95, 0.999]
    assert rows[0]["cost"] <= rows[1]["cost"] == solve(BIKE)["cost"] < rows[2]["cost"]


@pytest.mark.parametrize(
    ("file", "path", "value", "message"),
    [
        (JUICE, "model", ..., "model: is missing"),
        (JUICE, "model", ["seasonal"], "model: ['seasonal'] is not a model"),
        (JUICE, "order_cost", ..., "order_cost: is missing"),
        (JUICE, "ordercost", 1, "ordercost: is not a field"),
        (JUICE, "order_cost", "125", "order_cost: should be a valid number"),
        (JUICE, "order_cost", True, "order_cost: should be a valid number"),
        (JUICE, "order_cost", None, "order_cost: is missing"),
        (JUICE, "order_cost", 10**400, "order_cost: should be"),
        (JUICE, "mean.3", float("nan"), "mean[3]: should be"),
        (JUICE, "mean.3", float("inf"), "mean[3]: should be"),
        (JUICE, "mean.3", -1, "mean[3]: should be greater than or equal to 0"),
        (JUICE, "mean", [], "mean: has 0 entries"),
        (JUICE, "mean", [1] * 100_000, "the limit is 1040"),
        (JUICE, "sd", [1, 2], "sd: has 2 values, but there are 50 periods"),
        (JUICE, "service_level", 95, "service_level: should be less than 1"),
        (BIKE, "suppliers", [], "suppliers: has 0 entries"),
        (BIKE, "suppliers.1", 7, "suppliers[1]: should be an object"),
        (BIKE, "suppliers.1.name", "A", "suppliers.name: 'A' appears 2 times"),
        (BIKE, "suppliers.1.truck_capacity", 0, "suppliers[1].truck_capacity: should be"),
        (BIKE, "suppliers.1.prices.0.unit_price", ..., "suppliers[1].prices[0].unit_price: is"),
        (BIKE, "suppliers.1.prices.0.min_quantity", 1501, "suppliers[1].prices.min_quantity"),
        (BIKE, "mean.0", 10**9, "mean: adds up to more than the limit"),
        (BASE, "shelf_life", 2.5, "shelf_life: should be a valid integer"),
        (BASE, "waste_cost", -3, "waste_cost: is a salvage value above unit_cost"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_problem_names_its_field(tmp_path, file, path, value, message):
    broken = tmp_path / "problem.json"
    broken.write_text(json.dumps(edited(file, path, value)))
    with pytest.raises(Refused) as refused:
        solve(broken)
    (fault,) = refused.value.faults
    assert message in fault.message
    assert str(broken) in fault.message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        (b"", "not valid JSON"),
        (b'{"model": "seasonal",', "line 1 column 22"),
        (b"\x80\x81", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b'{"model": "seasonal", "mean": ' + b"[" * 300 + b"]" * 300 + b"}", "Invalid JSON"),
        (b"[1]", "one JSON object"),
        (b'{"model": "seasonal", "sd": 1, "sd": 2}', "'sd' appears 2 times"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_problem_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "problem.json").write_bytes(content)
    with pytest.raises(Refused, match=message):
        solve(tmp_path / "problem.json")


def test_a_byte_order_mark_and_a_whole_float_are_fine(tmp_path):
    file = tmp_path / "problem.json"
    file.write_text(json.dumps(edited(BASE, "shelf_life", 3.0)), encoding="utf-8-sig")
    assert solve(file, "milp")["cost"] == 19846


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        (JUICE, {"method": "ga"}, "Use one of dp, mip"),
        (JUICE, {"time_limit": 0}, "--time-limit"),
        (JUICE, {"time_limit": float("nan")}, "--time-limit"),
        (BIKE, {"service_levels": [95]}, "between 0 and 1"),
        (BASE, {"service_levels": [0.9]}, "no service level"),
    ],
)
def test_a_bad_request_is_refused(file, options, message):
    with pytest.raises(Refused, match=message):
        solve(file, **options)


def test_quantities_too_large_for_the_default_method_go_to_the_next():
    fields, scale = json.loads(BIKE.read_text()), 20_000
    for name in "mean", "sd":
        fields[name] = [scale * value for value in fields[name]]
    for supplier in fields["suppliers"]:
        supplier["order_cost"] *= scale
        supplier["truck_cost"] *= scale
        for price in supplier["prices"]:
            price["min_quantity"] *= scale
    answer = solve(fields)
    assert (answer["method"], answer["status"]) == ("mip", "optimal")
    assert answer["cost"] == pytest.approx(scale * 19010.85, rel=2e-4)
    with pytest.raises(Refused, match=r"mean: .* past dp's limit"):
        solve(fields, "dp")


@pytest.mark.parametrize("fault", [{"cost": 1.0}, {"plan": (0,) * 50}])
def test_a_wrong_answer_is_never_printed(monkeypatch, fault):
    honest = dp.solve
    monkeypatch.setattr(dp, "solve", lambda *arguments: replace(honest(*arguments), **fault))
    with pytest.raises(WrongAnswer):
        solve(JUICE)


def test_solving_loads_nothing_of_the_pipeline():
    script = (
        "import sys, pathlib; from lotwise.tasks.solve.run import solve;"
        "solve(pathlib.Path(sys.argv[1])); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, BIKE], text=True).split()
    assert "lotwise.models.papers.sourcing.dp" in loaded
    assert not {"prefect", "great_expectations", "pandas", "pyomo"} & set(loaded)
