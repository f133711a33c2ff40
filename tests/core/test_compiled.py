import pytest

from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.compiled import compiled


def test_compiling_gives_way_to_the_clock_and_can_be_taken_up_again():
    namespace = {}
    exec("def double(number): return 2 * number", namespace)  # no file, and so no cache
    with pytest.raises(OutOfTime):
        compiled(namespace["double"], (), Clock(0))(4)
    assert compiled(namespace["double"], (), Clock())(4) == 8
