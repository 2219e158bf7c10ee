import pytest

from lotwise.tasks.release import delivery
from tests.tasks.release.office import Desk


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "shop").mkdir()
    return Desk(tmp_path / "shop")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(delivery, "PAUSES_SECONDS", (0,) * len(delivery.PAUSES_SECONDS))
