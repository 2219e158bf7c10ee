import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from lotwise.data.generate import INPUTS, generated_sales
from lotwise.flows import api
from tests.support import CASES
from tests.workspaces import Workspace, lotwise


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home") / "lotwise-demo"
    return Workspace(folder), lotwise("demo", folder, "--json")


def test_the_generated_sales_are_the_generators_and_the_real_ones_the_papers():
    assert (INPUTS / "sales" / "generated.csv").read_text() == generated_sales()
    paper = pd.read_csv(CASES / "seasonal" / "apple-juice-sales.csv")
    assert pd.read_csv(INPUTS / "sales" / "apple-juice.csv")["quantity"].equals(paper["quantity"])


def test_the_demo_shows_every_model_and_format_and_needs_a_decision(demo):
    _, done = demo
    models = {"seasonal", "sourcing", "budget", "perishable", "echelon"}
    assert set(done.table("plan")["model"]) == models
    assert len({file.suffix for file in done.files}) >= 4
    assert set(done.table("orders")["status"]) == {"released", "held"}
    assert (done.json["as_of"], done.json["summary"]["errors"]) == ("2025-12-15", 0)


def test_a_second_demo_releases_nothing(demo):
    shop, first = demo
    again = shop.cli("demo")
    assert (again.json["run_id"], again.files) == (first.json["run_id"], [])


@pytest.mark.parametrize("words", ["check", "explain COLA", "replay"])
def test_the_commands_work_on_the_demo_without_a_date(demo, words):
    shop, _ = demo
    before, done = shop.outbox(), shop.cli(*words.split())
    assert done.status == 0, done.stderr
    assert shop.outbox() == before


def test_the_examples_of_the_python_api_run_on_the_demo(demo, monkeypatch):
    shop, _ = demo
    page = (Path(__file__).parents[2] / "docs" / "python-api.md").read_text()
    monkeypatch.chdir(shop.path.parent)
    shutil.copytree(CASES, "tests/cases")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert len(names["orders"]) > 0
    assert not [name for name in api.__all__ if f"`{name}" not in page]


@pytest.mark.parametrize("name", ["notes.txt", "lotwise.toml"])
def test_the_demo_never_writes_into_a_users_folder(tmp_path, name):
    (tmp_path / name).write_text("# mine")
    assert lotwise("demo", tmp_path).status == 2
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: "# mine"}
