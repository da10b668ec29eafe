"""Sets up a round from where the vehicles will be free, and what waits to be served."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from agents.coordinator.round import NO_DEADLINE, Carrier, Problem, Round, Task
from agents.messages import FreeAt, Promise
from agents.rules import Rules
from agents.state.requests import RequestTable
from specs.compiled.records import Table, new_table
from specs.roads.travel import TravelTimes, table_of

# A round's tables grow with the square of its tasks. The rest wait for a later round.
MOST_NEW_TASKS = 2_500


def round_of(
    now: int,
    rules: Rules,
    requests: RequestTable,
    times: TravelTimes,
    free_at: Table[FreeAt],
    promised: Table[Promise],
    waiting: Mapping[int, str],
    customer_of: Mapping[int, str],
) -> Round:
    """`free_at` and `promised` are sorted by vehicle. `waiting` has the open requests."""
    numbers = np.array([*promised["request"].tolist(), *_in_turn(waiting)], np.int64)
    slots = requests.slots(numbers)
    riders = requests.riders[slots]
    names = [customer_of[request] for request in numbers.tolist()]
    customers = sorted(set(names))
    number = {name: at for at, name in enumerate(customers)}

    tasks = new_table(Task, len(numbers))
    tasks["request"], tasks["customer"] = numbers, [number[name] for name in names]
    tasks["seats"], tasks["stops"] = riders["seats"], riders["stops"]
    tasks["service"] = riders["expected"] + riders["dwell"] * (riders["seats"] > 0)
    begin_by = np.minimum(riders["safe_pickup_by"], riders["safe_finish_by"] - riders["expected"])
    tasks["latest"] = np.minimum(begin_by - now, rules.horizon - tasks["service"])

    fleet = new_table(Carrier, len(free_at))
    fleet["number"], fleet["free"] = free_at["vehicle"], free_at["free"] - now
    fleet["seats"], fleet["room"] = free_at["seats"], free_at["room"]
    origins = np.concatenate(
        [free_at["node"], requests.itineraries["node"][slots, riders["stops"] - 1]]
    )
    homeward, due = np.zeros((len(origins), 1), np.int32), NO_DEADLINE
    if rules.return_every:
        homes, fleet["home"] = np.unique(free_at["home"], return_inverse=True)
        homeward, due = table_of(times, origins, homes), rules.due_home(now) - now
    between = table_of(times, origins, riders["pickup"].astype(np.int64))

    ends = np.searchsorted(promised["vehicle"], free_at["vehicle"], "right").tolist()
    carried = [list(range(first, last)) for first, last in zip([0, *ends], ends, strict=False)]
    return Round(now, Problem(fleet, tasks, between, homeward, due), customers, carried)


def _in_turn(waiting: Mapping[int, str]) -> list[int]:
    """As many as a round can hold: every customer's oldest, then their second oldest, and so on."""
    seen, turn = Counter[str](), {}
    for request, customer in sorted(waiting.items()):
        turn[request] = seen[customer]
        seen[customer] += 1
    return sorted(sorted(turn, key=turn.__getitem__)[:MOST_NEW_TASKS])
