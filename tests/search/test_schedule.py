from itertools import repeat

from omsdp.core.clock import Clock
from omsdp.core.incumbent import Incumbent
from omsdp.search.schedule import Task, take_turns


def logging(log, letter, costs):
    for cost in costs:
        log.append(letter)
        yield cost


def test_tasks_get_steps_by_their_shares_until_a_decisive_one_ends():
    log = []
    tasks = [
        Task("a", logging(log, "a", [1.0] * 4), share=2.0, decisive=True),
        Task("b", logging(log, "b", repeat(1.0))),
    ]
    take_turns(Incumbent(Clock(), 1e-6), tasks)
    assert "".join(log) == "abaaba"


def test_the_others_go_on_when_a_task_ends_and_all_stop_when_the_gap_closes():
    log, incumbent = [], Incumbent(Clock(), 1e-6)

    def closing():
        yield from logging(log, "b", [1.0] * 3)
        incumbent.upper = incumbent.lower = 1.0
        yield from logging(log, "c", repeat(1.0))

    take_turns(incumbent, [Task("", logging(log, "a", [1.0])), Task("", closing())])
    assert "".join(log) == "abbbc"
