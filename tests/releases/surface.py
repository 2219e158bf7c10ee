"""Everything that the installed Lotwise offers to other programs, as one short fact a line.

It asks the product itself, and names no internal module's path, so that it works on any release.
A fact that ends in "needs ..." lists what a caller must give, so a new requirement changes it.
"""

import dataclasses
import inspect
import json
import re
import sqlite3
import sys
from contextlib import closing
from importlib import import_module
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq

import lotwise.flows
from tests.releases.story import order_of, play
from tests.support import CASES
from tests.workspaces import lotwise as command_line

ROOT = Path(lotwise.flows.__file__).parents[1]
PROBLEMS = {
    "seasonal": ["seasonal/apple-juice.json"],
    "sourcing": ["sourcing/bike.json", "--service-levels", "0.9"],
    "budget": ["budget/generated-10.json", "--method", "heuristic"],
    "perishable": ["perishable/base.json", "--method", "milp"],
    "echelon": ["echelon/cycle4-zero.json", "--method", "eoq"],
}


def surface(folder):
    """`folder` is an empty one to work in."""
    shop, answers = play(folder / "shop")
    stored = [*_stored_run(Path(answers["run"].json["path"])), *_ledger(shop.path)]
    answers |= _other_answers(shop, folder)
    return sorted(
        {
            *stored,
            *_order_columns(shop),
            *(f"answer {name} exits {answer.status}" for name, answer in answers.items()),
            *(f"answer {name} has {key}" for name, a in answers.items() for key in _keys(a.json)),
            *_commands(),
            *_settings(),
            *_input_tables(),
            *_models(),
            *_python_api(),
            *_deployments(),
        }
    )


def _other_answers(shop, folder):
    with mock.patch("time.sleep"):
        answers = {"send": shop.cli("send")}
    answers["orders ID"] = shop.cli("orders", order_of(shop, "V", "released"))
    for words in ("orders", "runs", "check", "explain A", "replay", "run --dry-run"):
        answers[words] = shop.cli(*words.split())
    answers["backtest"] = shop.cli("backtest", "--weeks", 6)
    answers["prune"] = shop.cli("prune", "--keep", 1)
    answers["init"] = command_line("init", folder / "new", "--json")
    answers["a wrong flag"] = shop.cli("run", "--no-such-flag")
    answers["a refused run"] = shop.write(stock=None).cli("run")
    for model, (file, *flags) in PROBLEMS.items():
        answers[f"solve {model}"] = command_line("solve", CASES / file, *flags)
    return answers


def _keys(value, above=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{above}.{key}"
            yield from _keys(inner, f"{above}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{above}[]")


def _stored_run(run):
    for path in run.iterdir():
        yield f"run has {path.name}"
        if path.suffix == ".parquet":
            yield from (f"output {path.stem} has {c.name}: {c.type}" for c in pq.read_schema(path))
    manifest = json.loads((run / "manifest.json").read_bytes())
    manifest["stages"] = manifest["settings"] = {}
    yield from (f"manifest has {key}" for key in _keys(manifest))


def _ledger(workspace):
    query = """
        SELECT t.name, c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c
        WHERE t.type = 'table'
    """
    with closing(sqlite3.connect(workspace / "store" / "ledger.sqlite")) as ledger:
        return ["ledger {} has {}: {}".format(*column) for column in ledger.execute(query)]


def _order_columns(shop):
    file = next(file for file in shop.outbox() if file.suffix == ".csv")
    header = file.read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    return [f"order file column {number} is {name}" for number, name in enumerate(header, 1)]


def _commands():
    overview = command_line("--help")
    for name in re.findall(r"^ {4}([a-z]+)\b", overview.stdout + overview.stderr, re.MULTILINE):
        text = command_line(name, "--help")
        flags = re.findall(r"^  (?:-h, )?(--[a-z-]+)", text.stdout + text.stderr, re.MULTILINE)
        yield from (f"command {name} takes {flag}" for flag in flags)
    yield f"command --version exits {command_line('--version').status}"


def _declared(name):
    """A declaration, wherever this release keeps it. The story has loaded its module."""
    module, _, attribute = name.rpartition(".")
    path = next(m for m in sys.modules if m.startswith("lotwise.tasks.") and m.endswith(module))
    return getattr(sys.modules[path], attribute)


def _settings():
    schema = _declared("settings.root.Settings").model_json_schema()

    def facts(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        yield f"setting {path} exists"
        yield from (f"setting {path} may be {json.dumps(x)}" for x in node.get("enum", ()))
        if "properties" in node:
            yield f"setting {path} needs {sorted(node.get('required', ()))}"
            for key, inner in node["properties"].items():
                yield from facts(inner, f"{path}.{key}")
        for inner in [*node.get("anyOf", ()), node.get("items")]:
            if inner:
                yield from facts(inner, path)
        if isinstance(node.get("additionalProperties"), dict):
            yield from facts(node["additionalProperties"], f"{path}.*")

    return facts(schema, "lotwise.toml")


def _input_tables():
    tables = _declared("tables.TABLES").values()
    yield f"input needs {[table.name for table in tables if table.required]}"
    for table in tables:
        yield f"input {table.name} needs {[c.name for c in table.columns if c.required]}"
        for column in table.columns:
            name = f"input {table.name}.{column.name}"
            yield f"{name} exists"
            yield from (f"{name} may be {choice}" for choice in column.choices)
            aliases = filter(None, map(str.strip, re.split("[,;]", column.aliases)))
            yield from (f"{name} may be headed {alias}" for alias in aliases)
            if column.defaultable:
                yield f"{name} can be in [defaults]"


def _models():
    for model in _declared("solve.registry.MODELS").values():
        yield from (f"solve {model.name} by {method}" for method in model.methods)
        yield from _signature(f"solve {model.name}", model.load("problem", model.problem), False)


def _python_api():
    api = import_module("lotwise.flows.api")
    for name in api.__all__:
        member = getattr(api, name)
        yield from _signature(f"api.{name}", member)
        if inspect.isclass(member):
            fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
            yield from (f"api.{name} has {field.name}" for field in fields)
            yield from (f"api.{name} has {x}" for x in vars(member) if not x.startswith("_"))
    yield from _signature("api.Run.table", api.Run.table)


def _signature(name, function, by_position=True):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} needs {[one.name for one in parameters if one.default is one.empty]}"
    for place, one in enumerate(parameters):
        yield f"{name} takes {one.name}"
        if by_position and one.kind is not one.KEYWORD_ONLY:
            yield f"{name} takes {one.name} at {place}"
        if by_position and one.default is not one.empty:
            yield f"{name} has {one.name}={one.default!r}"


def _deployments():
    """What an installation that is already deployed points at."""
    settings = (ROOT / "deployments" / "prefect.yaml").read_text()
    module, name = re.search(r"entrypoint: (\S+)\.(\w+)", settings).groups()
    flow = getattr(import_module(module), name)
    yield f"deployment {module}.{name} is the flow {flow.name}"
    yield from _signature(f"deployment {name}", flow.fn)
    for unit in (ROOT / "deployments").glob("*.service"):
        yield f"deployment {unit.name} runs {re.search('ExecStart=(.*)', unit.read_text())[1]}"
    module, name = re.search(
        r'lotwise = "(.*):(.*)"', (ROOT / "pyproject.toml").read_text()
    ).groups()
    yield from _signature(f"script {module}:{name}", getattr(import_module(module), name))
