import pytest

from transitplan_express_local.cycles import search


@pytest.fixture
def brief_search(monkeypatch):
    """A twentieth of the work. These tests are about what is kept, and not how much is saved."""
    monkeypatch.setattr(search, "EXPLORING", 5e7)
    monkeypatch.setattr(search, "ROUNDS", ((5e7, 4, 2e7), (2e7, 2, 2e7)))
    monkeypatch.setattr(search, "STOP_CHANGES", 5e7)
