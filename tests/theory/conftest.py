import pytest

from wabah.theory.equilibria import search


@pytest.fixture
def without_risk(monkeypatch):
    """Spare tests of R0 and extinction the tables of risk, which take most of an analysis and have their own tests."""
    monkeypatch.setattr("wabah.theory.analysis.study_risk", lambda found, **options: None)


@pytest.fixture
def brief_search(monkeypatch):
    """Equilibria beyond algebra are still searched for, but from the fewest starts: the search has its own tests."""
    monkeypatch.setattr(search, "STARTS", 0)
    monkeypatch.setattr(search, "PLAIN_STARTS", 0)
    monkeypatch.setattr(search, "settle", lambda dynamics, start: None)
