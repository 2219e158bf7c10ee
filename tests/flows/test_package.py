import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
LAYERS = ("flows", "tasks", "models", "data")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    return source, zipfile.ZipFile(next(source.glob("dist/*.whl")))


def test_the_wheel_holds_every_file_under_one_name(wheel):
    source, archive = wheel
    files = (file for layer in LAYERS for file in (source / layer).rglob("*") if file.is_file())
    packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {f"lotwise/{file.relative_to(source).as_posix()}" for file in files}


def test_kernels_work_where_no_cache_can_be_written(wheel, tmp_path):
    wheel[1].extractall(tmp_path)
    # Root ignores permissions, so a file stands wherever a cache's folder would go.
    for folder in [path for path in tmp_path.glob("lotwise/**") if path.is_dir()]:
        (folder / "__pycache__").touch()
    blocked = tmp_path / "lotwise" / "__pycache__"
    (tmp_path / "lotwise" / "__init__.py").touch()  # to come before the editable install
    (tmp_path / "lotwise" / "models" / "double.py").write_text(
        "from lotwise.models.common.compiled import kernel\n@kernel\ndef double(x): return 2 * x\n"
    )
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    script = "from lotwise.models.double import double; print(double(21), len(double.signatures))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.stdout.split() == [b"42", b"1"], done.stderr


def test_every_dependency_is_pinned_by_version_alone():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = project["project"]["optional-dependencies"].values()
    groups = [project["project"]["dependencies"], *extras, project["dependency-groups"]["dev"]]
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    assert not [pin for pin in pins if pin.url or not str(pin.specifier).startswith("==")]
    for needed in (Requirement(line) for group in groups for line in group):
        found = [pin for pin in pins if pin.name == canonicalize_name(needed.name)]
        assert found, f"Run `make pins`: {needed.name} has no pin."
        assert all(str(pin.specifier)[2:] in needed.specifier for pin in found), needed
