from unittest import mock

import pytest

from lotwise.flows import launch, pipeline


@pytest.fixture(autouse=True, scope="module")
def no_report():
    """Nobody here reads it, and the stories take many runs."""
    with mock.patch.object(pipeline, "write_report", lambda job: None):
        yield


@pytest.fixture
def notices(monkeypatch):
    sent = {}
    monkeypatch.setattr(launch, "notify", lambda _, event, text, **__: sent.update({event: text}))
    return sent
