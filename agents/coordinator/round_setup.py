"""Sets up a round from where the vehicles will be free, and what waits to be served."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from agents.coordinator.round import NO_DEADLINE, ROUND_VEHICLE, TASK, Problem, Round
from agents.messages import Table
from agents.rules import Rules
from agents.state.requests import RequestTable
from specs.roads.travel import TravelTimes, table_of

# A round's tables grow with the square of its tasks. The rest wait for a later round.
MOST_NEW_TASKS = 2_500


def round_of(
    now: int,
    rules: Rules,
    requests: RequestTable,
    times: TravelTimes,
    positions: Table,
    promised: Table,
    waiting: Mapping[int, str],
    customer_of: Mapping[int, str],
) -> Round:
    """`positions` and `promised` are sorted by vehicle. `waiting` has the open requests."""
    numbers = np.array([*promised["request"].tolist(), *_in_turn(waiting)], np.int64)
    slots = numbers & (len(requests.riders) - 1)
    riders = requests.riders[slots]
    names = [customer_of[request] for request in numbers.tolist()]
    customers = sorted(set(names))
    number = {name: at for at, name in enumerate(customers)}

    tasks = np.zeros(len(numbers), TASK)
    tasks["request"], tasks["customer"] = numbers, [number[name] for name in names]
    tasks["seats"], tasks["stops"] = riders["seats"], riders["stops"]
    tasks["service"] = riders["direct"] + riders["dwell"] * (riders["seats"] > 0)
    tasks["latest"] = np.minimum(riders["pickup_by"] - now, rules.horizon - tasks["service"])

    fleet = np.zeros(len(positions), ROUND_VEHICLE)
    fleet["number"], fleet["free"] = positions["vehicle"], positions["free"] - now
    fleet["seats"], fleet["room"] = positions["seats"], positions["room"]
    origins = np.concatenate(
        [positions["node"], requests.itineraries["node"][slots, riders["stops"] - 1]]
    )
    homeward, due = np.zeros((len(origins), 1), np.int32), NO_DEADLINE
    if rules.return_every:
        homes, fleet["home"] = np.unique(positions["home"], return_inverse=True)
        homeward, due = table_of(times, origins, homes), rules.due_home(now) - now
    between = table_of(times, origins, riders["pickup"].astype(np.int64))

    ends = np.searchsorted(promised["vehicle"], positions["vehicle"], "right").tolist()
    carried = [list(range(first, last)) for first, last in zip([0, *ends], ends, strict=False)]
    return Round(now, Problem(fleet, tasks, between, homeward, due), customers, carried)


def _in_turn(waiting: Mapping[int, str]) -> list[int]:
    """As many as a round can hold: every customer's oldest, then their second oldest, and so on."""
    seen, turn = Counter[str](), {}
    for request, customer in sorted(waiting.items()):
        turn[request] = seen[customer]
        seen[customer] += 1
    return sorted(sorted(turn, key=turn.__getitem__)[:MOST_NEW_TASKS])
