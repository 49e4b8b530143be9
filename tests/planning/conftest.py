import pytest

from mdesign.planning.size import search


@pytest.fixture
def by_formula(monkeypatch):
    """For the tests of figures that no simulation changes."""
    monkeypatch.setattr(search, "formula_holds", lambda *_: True)
