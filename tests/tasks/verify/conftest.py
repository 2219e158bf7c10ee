import pytest

from lotwise.flows import launch


@pytest.fixture
def notices(monkeypatch):
    sent = {}
    monkeypatch.setattr(launch, "notify", lambda _, event, text, **__: sent.update({event: text}))
    return sent
