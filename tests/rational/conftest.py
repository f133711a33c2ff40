import math

import pytest


@pytest.fixture(autouse=True)
def nothing_to_compile(monkeypatch):
    """The back end for larger relaxations is compiled on first use, and is tested elsewhere."""
    monkeypatch.setattr("omsdp.conic.solve.WORTH_CLIQUETREE", math.inf)
