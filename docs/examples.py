"""Run the manual's examples, and write their output, figures and pictures into it: `make docs`."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.report import chromium
from docs.transcript import AtDesk, follow
from docs.worked_example import SKU, with_figures
from lotwise.flows.desk.server import Server

DOCS = Path(__file__).parent
README, TUTORIAL = DOCS.parent / "README.md", DOCS / "tutorial.md"
WORKED_EXAMPLE = DOCS / "how-it-decides.md"


def renewed(folder: Path, at_desk: AtDesk) -> dict[Path, str]:
    """Each page as it should read. `folder` is empty."""
    text = {page: page.read_text(encoding="utf-8") for page in (README, TUTORIAL, WORKED_EXAMPLE)}
    return {
        README: follow(text[README], folder, "..."),
        TUTORIAL: follow(text[TUTORIAL], folder, "~/tea", at_desk),
        WORKED_EXAMPLE: with_figures(text[WORKED_EXAMPLE], folder / "shop"),
    }


@contextmanager
def desk_link(workspace: Path) -> Iterator[str]:
    server = Server(workspace)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield server.link
    finally:
        server.stop()
        thread.join()


def take_pictures(workspace: Path) -> None:
    if not shutil.which("chromium"):
        print("Chromium is not on the PATH, so the pictures stay as they are.")
        return
    with desk_link(workspace) as link, chromium() as browser:
        page = browser.new_page(viewport={"width": 1100, "height": 535})
        page.goto(link)
        page.get_by_role("link", name="Review").click()
        page.get_by_label("Your name").first.fill("buyer")
        page.locator("h1").click()
        page.screenshot(path=DOCS / "tutorial-order.png")
        page.get_by_role("link", name=SKU).first.click()
        page.wait_for_selector("canvas")
        page.locator("section.columns").screenshot(path=DOCS / "how-it-decides.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for path, fresh in renewed(Path(scratch), take_pictures).items():
            path.write_text(fresh, encoding="utf-8")
