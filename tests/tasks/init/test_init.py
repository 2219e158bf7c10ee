import re
import tomllib

import pytest

from lotwise.flows.checks import check
from lotwise.tasks.init.create import create_workspace
from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.job import Job
from lotwise.tasks.workspace.settings.load import load_settings
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import TABLES
from tests.tasks.harness import TODAY, Read

EXPORT = (
    "Belegdat.;Artikelbez.;ArtNr;Preis;VK-Menge\n"
    "16.02.2026;Saft;0017;1,20;3\n"
    "27.02.2026;Tee;=1+1;2,50;4,5\n"
)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_workspace_has_commented_settings_and_a_template_for_each_table(tmp_path):
    create_workspace(tmp_path / "new")
    assert load_settings(tmp_path / "new") == Settings()
    for name, table in TABLES.items():
        assert (tmp_path / f"new/inputs/{name}.csv").read_text().strip().split(",") == table.names


def test_the_commented_values_are_the_defaults(tmp_path):
    create_workspace(tmp_path)
    blocks = re.split(r"(?m)^(?=# \[)", (tmp_path / "lotwise.toml").read_text())
    optional = re.compile(r"# \[(suppliers|smtp)")
    lines = [line for block in blocks if not optional.match(block) for line in block.splitlines()]
    stated = tomllib.loads("\n".join(x[2:] for x in lines if x[:2] == "# " and "= ..." not in x))
    assert stated["inputs"]["stale_after_days"] == 14
    assert Settings.model_validate(stated).model_dump() == Settings().model_dump()


def test_an_export_becomes_a_workspace_that_passes_the_check(tmp_path):
    (tmp_path / "export.CSV").write_text(EXPORT)
    folder = tmp_path / "new"
    create_workspace(folder)
    (folder / "lotwise.toml").unlink()
    told = create_workspace(folder, tmp_path / "export.CSV")
    assert "'VK-Menge' (a guess" in told and "2026-02-16 to 2026-02-27" in told
    settings = load_settings(folder)
    mapping = {"date": "Belegdat.", "sku": "ArtNr", "quantity": "VK-Menge"}
    assert settings.inputs.sales.columns == mapping
    assert "\n'=1+1," in (folder / "inputs/items.csv").read_text()
    job = Job(folder, tmp_path / "run", TODAY, settings)
    result = Read(job, check(job, None))
    assert result.complaints == []
    assert result.rows("stock", "sku", "quantity") == [("0017", 0), ("=1+1", 0)]


@pytest.mark.parametrize(
    "export",
    ["Date,Item,Qty\n01/02/2026,A,1\n", "Date;Item;Qty\n01.02.2026;A;1,5\n01.03.2026;A;1,250\n"],
)
def test_an_ambiguous_export_still_gives_its_items(tmp_path, export):
    (tmp_path / "export.csv").write_text(export)
    assert "date_order" in create_workspace(tmp_path / "new", tmp_path / "export.csv")
    assert "\nA,0," in (tmp_path / "new/inputs/stock.csv").read_text()


def test_a_row_of_data_is_not_taken_for_the_header(tmp_path):
    (tmp_path / "export.csv").write_text(",Dzien,Towar,Ile\n0,2026-01-05,A,1\n")
    told = create_workspace(tmp_path / "new", tmp_path / "export.csv")
    assert "sku       is the column 'Towar'" in told
    (tmp_path / "export.csv").write_text("2026-01-05,A,1\n2026-01-12,A,1\n")
    with pytest.raises(Refused, match="no header row"):
        create_workspace(tmp_path / "other", tmp_path / "export.csv")


def test_the_users_tables_are_never_changed(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    folder = tmp_path / "mine"
    (folder / "inputs").mkdir(parents=True)
    for name in ("lotwise.toml", "inputs/sales.csv", "inputs/stock.csv", "inputs/Items.tsv"):
        (folder / name).write_text("# mine")
    before = contents(folder / "inputs")
    create_workspace(folder, tmp_path / "export.csv")
    assert before.items() <= contents(folder).items()
    assert not (folder / "inputs/items.csv").exists()
    assert (folder / "lotwise.toml").read_text().startswith("# mine\n")
    sales = load_settings(folder).inputs.sales
    assert sales.columns["sku"] == "ArtNr" and sales.source == str(tmp_path / "export.csv")


def test_a_missing_export_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(Refused, match=r"none\.csv"):
        create_workspace(tmp_path / "new", tmp_path / "none.csv")
    assert not (tmp_path / "new").exists()
