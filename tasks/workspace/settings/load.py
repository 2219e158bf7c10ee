"""Read lotwise.toml, and say in the user's terms what is wrong with it."""

import codecs
import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from lotwise.tasks.workspace.faults import Fault, Refused, refusal
from lotwise.tasks.workspace.settings.describe import parts, section_of
from lotwise.tasks.workspace.settings.root import Settings

SETTINGS_FILE = "lotwise.toml"


def load_settings(workspace: Path) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(settings_text(workspace)))
    except tomllib.TOMLDecodeError as error:
        remedy = "Put text in quotes, and a path with backslashes in single quotes."
        if str(error).startswith("Cannot declare"):
            remedy = "That section is already in the file: move these lines into it."
        raise refusal("settings", f"Not valid TOML: {error}.", remedy, SETTINGS_FILE) from None
    except RecursionError:
        problem = "Its brackets or dotted keys are nested too deeply to read."
        raise refusal("settings", problem, "No setting needs that.", SETTINGS_FILE) from None
    except ValidationError as error:
        # Not chained: pydantic's own message repeats the input, which may hold a secret.
        raise Refused(
            Fault("settings", "fatal", problem, file=SETTINGS_FILE)
            for detail in error.errors()
            for problem in _problems(detail)
        ) from None


def settings_text(workspace: Path) -> str:
    try:
        data = (workspace / SETTINGS_FILE).read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return "\n".join(data.decode("utf-16" if wide else "utf-8-sig").splitlines())
    except (FileNotFoundError, NotADirectoryError):
        problem = f"{workspace} is not a workspace: it has no {SETTINGS_FILE}."
        raise refusal("settings", problem, "Make one with `lotwise init DIR`.") from None
    except OSError as error:
        raise refusal("settings", f"{error.strerror}.", file=SETTINGS_FILE) from None
    except UnicodeDecodeError:
        raise refusal(
            "settings", "It is not Unicode.", "Save it as UTF-8.", SETTINGS_FILE
        ) from None


def _problems(detail: Any) -> Iterator[str]:
    path = [str(step) for step in detail["loc"]]
    key = ".".join(path)
    if detail["type"] == "extra_forbidden":
        yield f"`{key}` is not a setting. {_hint(path)}"
    elif detail["type"] in ("model_type", "dict_type"):
        yield f"`{key}` is a section. Write [{key}], with its keys below."
    else:
        for line in detail["msg"].removeprefix("Value error, ").splitlines():
            yield (f"In `{key}`: " if key else "") + line + ("" if line[-1] in ".?" else ".")


def _hint(path: list[str]) -> str:
    section: type[BaseModel] = Settings
    for step in path[:-1]:
        if step in section.model_fields:
            section = section_of(section.model_fields[step].annotation) or section
    homes = [part.name for part in parts() if path[-1] in [key.name for key in part.keys]]
    if homes:
        return f"It belongs under [{homes[0]}]." if homes[0] else "It belongs above all sections."
    if close := get_close_matches(path[-1], section.model_fields, 1):
        return f"Did you mean `{close[0]}`?"
    return f"The keys here are {', '.join(section.model_fields)}."
