"""Change keys of lotwise.toml in place, and leave every other line and comment as it is."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE

Path = tuple[str, ...]


def as_toml(value: object) -> str:
    return _item(value).as_string()


def _item(value: object) -> Any:
    if not isinstance(value, dict):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update(value)
    return table


def edited(text: str, changes: Mapping[Path, object]) -> str:
    """None removes a key. Each edit is read back, and counts only if nothing else changed."""
    for path, value in changes.items():
        expected = tomllib.loads(text)
        section = expected
        for step in path[:-1]:
            section = section.setdefault(step, {})
        if value is None and path[-1] not in section:
            continue
        section[path[-1]] = value
        for candidate in _edits(text, path, value):
            with suppress(tomllib.TOMLDecodeError):
                if _stated(tomllib.loads(candidate)) == _stated(expected):
                    text = candidate
                    break
        else:
            remedy = f"Set `{'.'.join(path)}` to {as_toml(value or '')} yourself."
            raise refusal("settings", "It cannot be edited in place.", remedy, SETTINGS_FILE)
    return text


def _edits(text: str, path: Path, value: object) -> Iterator[str]:
    """Ways to make one change, the tidiest first.

    tomlkit would add a key below its section's last comment, which may be the commented line of
    another section. So a new key is put right below its section's line.
    """
    name = re.escape(".".join(path[:-1]))
    if value is not None:
        header, line = f"[{'.'.join(path[:-1])}]", f"{path[-1]} = {as_toml(value)}"
        with_keys = rf"(?m)^[ \t]*\[{name}\].*(\n\w+ = .*)*"
        yield re.sub(with_keys, lambda found: f"{found[0]}\n{line}", text, count=1)
        yield re.sub(rf"(?m)^# \[{name}\]$", lambda _: f"{header}\n{line}", text, count=1)
        yield f"{text.rstrip()}\n\n{header}\n{line}\n".lstrip("\n")
    with suppress(TOMLKitError, ValueError):
        section: Any = (document := tomlkit.parse(text))
        for step in path[:-1]:
            section = section.setdefault(step, tomlkit.inline_table())
        if value is None:
            del section[path[-1]]
        else:
            section[path[-1]] = _item(value)
        yield document.as_string()


def _stated(data: dict[str, Any]) -> dict[str, Any]:
    """Without what is unset or an empty section."""
    inner = {key: _stated(own) if isinstance(own, dict) else own for key, own in data.items()}
    return {key: own for key, own in inner.items() if own not in (None, {})}
