"""Copy the example workspace out of the package."""

from pathlib import Path

from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.settings.load import SETTINGS_FILE

EXAMPLE = Path(__file__).parents[2] / "data" / "example"


def write_demo(folder: Path) -> None:
    """Fill a new or empty folder. One that already holds the example is left as it is."""
    settings = folder / SETTINGS_FILE
    if settings.is_file() and settings.read_bytes() == (EXAMPLE / SETTINGS_FILE).read_bytes():
        return
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise refusal(
            "folder_in_use",
            "This already holds something other than the example, and was left alone.",
            "Name a new folder, or use `lotwise run` if it is a workspace.",
            file=str(folder),
        )
    _copy(EXAMPLE, folder)


def _copy(source: Path, target: Path) -> None:
    # By content, so that the copy of a read-only install can be edited.
    if source.is_file():
        target.write_bytes(source.read_bytes())
        return
    target.mkdir(parents=True, exist_ok=True)
    for entry in source.iterdir():
        _copy(entry, target / entry.name)
