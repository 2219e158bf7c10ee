import json

import pandas as pd
import pytest

from lotwise.flows import api, launch
from tests.support import CASES
from tests.workspaces import TODAY, build


@pytest.fixture(autouse=True)
def without_a_server(monkeypatch):
    monkeypatch.setattr(launch, "tracked", launch.untracked)


def test_a_run_is_loaded_again_with_its_tables(tmp_path):
    build(tmp_path, {"A": [0, 10]})
    done = api.run(str(tmp_path), as_of=pd.Timestamp(TODAY))
    loaded = api.load_run(tmp_path)
    assert (loaded.run_id, loaded.as_of, loaded.files) == (done.run_id, TODAY, ())
    assert loaded.table("orders")["quantity"].tolist() == [10]
    assert len(done.files) == 1
    with pytest.raises(api.Refused, match="orders"):
        loaded.table("order")


def test_a_bad_date_is_refused(tmp_path):
    with pytest.raises(api.Refused, match="Monday"):
        api.run(tmp_path, as_of="Monday")


def test_a_problem_is_solved_from_its_file_or_its_fields():
    file = CASES / "seasonal" / "apple-juice.json"
    for problem in (str(file), json.loads(file.read_text())):
        assert api.solve(problem)["cost"] == pytest.approx(5152.26, abs=0.01)
