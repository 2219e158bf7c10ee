import pytest
from mockedi.testing import Mock


@pytest.fixture(scope="module")
def is_clean():
    with Mock.start() as mock:
        yield lambda content: mock.post("/_mock/validate", content).body
