import pytest

from omsdp.linear.exact import solve as exact


@pytest.fixture
def floats_only(monkeypatch):
    """Treat every problem as a large one, so that rational arithmetic hides no method's fault."""
    monkeypatch.setattr(exact, "is_small", lambda problem: False)
