import pytest
from hypothesis import HealthCheck, settings

from omsdp.location.bounding.compiled_sums import WORK

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def as_in_a_new_process():
    """Whether a location search is compiled must not depend on the tests that ran before."""
    WORK.entries = 0
