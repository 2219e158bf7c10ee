"""Whatever a release offered is still offered. `records/` has a line for each thing."""

from tests.releases.record import RECORDS, STORES, digest
from tests.releases.surface import surface


def test_nothing_that_a_release_offered_has_gone(tmp_path):
    promised = {
        fact for record in RECORDS.glob("*.txt") for fact in record.read_text().splitlines()
    }
    assert len(promised) > 1000
    assert sorted(promised - set(surface(tmp_path))) == []


def test_no_released_store_has_been_rewritten():
    recorded = dict(line.split() for line in (RECORDS / "digests").read_text().splitlines())
    assert {folder.name: digest(folder) for folder in STORES.iterdir()} == recorded
