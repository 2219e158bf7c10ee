"""The settings in words, for the commented lotwise.toml and for the reference page."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from lotwise.tasks.workspace.settings.inputs import Dialect, Source
from lotwise.tasks.workspace.settings.root import Settings
from lotwise.tasks.workspace.tables import DEFAULTABLE


@dataclass(frozen=True)
class Key:
    name: str
    description: str
    # As TOML. None for a setting that is off until it is set.
    default: str | None
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Part:
    """One section of the file. The name of the keys above all sections is empty."""

    name: str
    description: str
    keys: list[Key]


def parts() -> list[Part]:
    top, *sections = _parts(Settings, "", "")
    keys = [
        Key(c.name, f"{c.expected[0].upper()}{c.expected[1:]}.", None, ())
        for c in DEFAULTABLE.values()
    ]
    defaults = Part("defaults", Settings.model_fields["defaults"].description or "", keys)
    return [top, defaults, *sections]


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The section that a setting's type is or holds, if any."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _parts(section: type[BaseModel], name: str, description: str) -> Iterator[Part]:
    fields = {
        key: field
        for key, field in section.model_fields.items()
        if key != "defaults" and not (section is Source and key in Dialect.model_fields)
    }
    keys = [_key(key, field) for key, field in fields.items() if not section_of(field.annotation)]
    yield Part(name, description or (section.__doc__ or "").split("\n\n")[0].strip(), keys)
    for key, field in fields.items():
        inner = section_of(field.annotation)
        # The tables' sections are all alike, so that of `sales` stands for them.
        if inner and (inner is not Source or key == "sales"):
            each = ".ID" if get_origin(field.annotation) is dict else ""
            yield from _parts(inner, f"{name}.{key}{each}".lstrip("."), field.description or "")


def _key(name: str, field: FieldInfo) -> Key:
    default = field.get_default(call_default_factory=True)
    unset = default is None or field.is_required()
    text = None if unset else json.dumps(default, default=str)
    return Key(field.alias or name, field.description or "", text, _choices(field.annotation))


def _choices(annotation: Any) -> tuple[str, ...]:
    if get_origin(annotation) is Literal:
        return tuple(json.dumps(choice) for choice in get_args(annotation))
    choices = (choice for inner in get_args(annotation) for choice in _choices(inner))
    return tuple(dict.fromkeys(choices))
