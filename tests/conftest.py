import gc
import os
from unittest import mock

import pytest
from hypothesis import settings

from lotwise.flows import ONE_THREAD  # Importing it also turns telemetry off, before Prefect loads.

# As the command line does: the libraries' objects are many, and the workers share two cores.
os.environ.update(ONE_THREAD)
gc.set_threshold(200_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest file goes first, so that one worker is not left to finish it alone."""
    items.sort(key=lambda item: item.path.name != "test_mishaps.py")


@pytest.fixture(scope="module")
def no_report():
    """For the files whose many runs' reports nobody reads."""
    with mock.patch("lotwise.flows.pipeline.write_report", lambda job: None):
        yield
