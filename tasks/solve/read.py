"""Turn a problem file into its model's dataclass, or refuse it and name each field at fault."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from lotwise.models.common.fields import FieldError, require_distinct
from lotwise.tasks.solve.registry import MODELS, Model
from lotwise.tasks.workspace.faults import Fault, Refused, refusal

MAX_FILE_BYTES = 32_000_000
_FAULTS_SHOWN = 20
_STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)
_WORDING = {
    "missing": "is missing",
    "unexpected_keyword_argument": "is not a field of this model",
    "dataclass_type": "should be an object",
    "too_long": "has {actual_length} entries, and the limit is {max_length}",
    "too_short": "has {actual_length} entries, and needs at least {min_length}",
}


def read_problem(source: Path | Mapping[str, Any]) -> tuple[Model, Any]:
    """The model that `source` names, and its problem."""
    file = str(source) if isinstance(source, Path) else None
    fields = _parse(_read(source) if isinstance(source, Path) else json.dumps(dict(source)), file)
    name = fields.pop("model", None)
    if not isinstance(name, str) or name not in MODELS:
        found = "is missing" if name is None else f"{name!r:.60} is not a model"
        raise refusal("bad_problem", f"model: {found}.", f"Use one of {', '.join(MODELS)}.", file)
    model = MODELS[name]
    # Pydantic applies a configuration to a plain dataclass only from a type around it.
    wrapped: Any = list[model.load("problem", model.problem)]  # type: ignore[misc]
    try:
        return model, TypeAdapter(wrapped, config=_STRICT).validate_json(json.dumps([fields]))[0]
    except ValidationError as error:
        raise Refused(_faults(error, file)) from None


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        problem = f"The file cannot be read: {error.strerror}."
        raise refusal("bad_problem", problem, "Check its path.", str(path)) from None
    if len(content) > MAX_FILE_BYTES:
        problem = f"The file is past the size limit of {MAX_FILE_BYTES // 10**6} MB."
        raise refusal("bad_problem", problem, "Split the problem.", str(path))
    return content


def _parse(content: bytes | str, file: str | None) -> dict[str, Any]:
    try:
        fields = json.loads(content, object_pairs_hook=_object, parse_float=_number)
    except FieldError as error:
        raise refusal("bad_problem", f"{error}.", "Keep one.", file) from None
    except UnicodeDecodeError:
        problem = "This is not valid JSON: it is not Unicode."
        raise refusal("bad_problem", problem, "Save it as UTF-8.", file) from None
    except (ValueError, RecursionError) as error:
        raise refusal("bad_problem", f"This is not valid JSON: {error}.", file=file) from None
    if not isinstance(fields, dict):
        raise refusal("bad_problem", 'A problem is one JSON object, with a "model".', file=file)
    return fields


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A field that is null is left out, so that it takes its default or else is missing."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        require_distinct("field names", (name for name, _ in pairs))
    return {name: value for name, value in fields.items() if value is not None}


def _number(text: str) -> float:
    """JSON has one kind of number, so 3.0 is as good a count as 3."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _faults(error: ValidationError, file: str | None) -> list[Fault]:
    details = error.errors(include_url=False, include_input=False)
    # A list whose entries were all refused is also reported as too short, which misleads.
    parents = {detail["loc"][:end] for detail in details for end in range(len(detail["loc"]))}
    details = [d for d in details if d["type"] != "too_short" or d["loc"] not in parents]
    problems = [_explain(detail) for detail in details[:_FAULTS_SHOWN]]
    if len(details) > _FAULTS_SHOWN:
        problems.append(f"There are {len(details) - _FAULTS_SHOWN} more faults.")
    return [Fault("bad_problem", "fatal", problem, file=file) for problem in problems]


def _explain(detail: Mapping[str, Any]) -> str:
    """For example `suppliers[1].order_cost: should be a valid number.`"""
    path, context = list(detail["loc"][1:]), detail.get("ctx", {})
    if isinstance(cause := context.get("error"), FieldError):
        path.append(cause.field)
        problem = cause.problem
    elif detail["type"] in _WORDING:
        problem = _WORDING[detail["type"]].format(**context).replace("None entries", "too many")
    else:
        problem = detail["msg"].removeprefix("Input ").removeprefix("Value error, ")
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return f"{field.removeprefix('.') or 'problem'}: {problem}."
