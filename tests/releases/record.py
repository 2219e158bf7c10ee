"""Record the installed release: `python -m tests.releases.record COMMIT`.

It writes what the release offers, a workspace that it wrote, and that workspace's digest.
"""

import hashlib
import shutil
import sys
import tempfile
from pathlib import Path

from tests.releases.story import play
from tests.releases.surface import surface

RECORDS = Path(__file__).parent / "records"
STORES = Path(__file__).parents[1] / "ledger"


def digest(folder):
    files = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
    listing = [(file, hashlib.sha256((folder / file).read_bytes()).hexdigest()) for file in files]
    return hashlib.sha256(repr(listing).encode()).hexdigest()


def record(release):
    facts, workspace = RECORDS / f"{release}.txt", STORES / f"workspace_{release}"
    if facts.exists() or workspace.exists():
        sys.exit(f"{release} is recorded already, and a record is never rewritten.")
    with tempfile.TemporaryDirectory() as scratch:
        offered = surface(Path(scratch))
        shop, _ = play(Path(scratch) / "kept")
        # The reports are most of the bytes, and no command reads them.
        shutil.copytree(shop.path, workspace, ignore=shutil.ignore_patterns("report.html", "lock"))
    facts.write_text("".join(f"{fact}\n" for fact in offered), encoding="utf-8")
    with (RECORDS / "digests").open("a") as digests:
        digests.write(f"{workspace.name} {digest(workspace)}\n")


if __name__ == "__main__":
    record(sys.argv[1])
