"""The workspace of a command that needs the store but not the settings."""

from pathlib import Path

from lotwise.tasks.workspace.layout import Store
from lotwise.tasks.workspace.settings.load import load_settings


def known_workspace(folder: Path) -> Path:
    """A mistyped folder is refused, but a fault in the settings does not lock up the store."""
    if not Store(folder).root.is_dir():
        load_settings(folder)
    return folder
