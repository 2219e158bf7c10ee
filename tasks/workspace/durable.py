"""File operations that are on the disk when they return, so that they survive a power cut."""

import os
from pathlib import Path


def sync(path: Path) -> None:
    """Flush a file's bytes, or a folder's list of names."""
    # Windows cannot open a folder, and flushes only a file that is open for writing.
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync(folder.parent)


def write_synced(path: Path, content: bytes) -> None:
    make_folder(path.parent)
    path.write_bytes(content)
    sync(path)
    sync(path.parent)


def move(source: Path, target: Path) -> None:
    """Rename in one step: after a crash, exactly one of the two names exists."""
    make_folder(target.parent)
    source.replace(target)
    sync(target.parent)
    sync(source.parent)
