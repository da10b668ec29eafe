"""How many of a fleet's vehicles are in use, hour by hour."""

import numpy as np

from fleet.results.history import History

HOUR = 3_600


def by_hour(history: History) -> list[dict[str, int]]:
    """For each hour with work: the requests served, and the most vehicles busy at one time.

    A vehicle is busy while it drives or serves a request. Hours count from second 0.
    """
    served, moves = history.served, history.moves
    asked = history.asked_at[served]
    vehicle = np.r_[moves["vehicle"], history.vehicle[served]].astype(np.int64)
    begin = np.r_[moves["depart"], history.picked_up_at[served]]
    end = np.r_[moves["depart"] + moves["seconds"], history.completed_at[served]]
    # Give each vehicle a time line of its own, and merge the spells that overlap on it.
    span = int(end.max()) + 2
    begin, end = (
        np.sort(vehicle * span + begin),
        np.sort(vehicle * span + np.maximum(end, begin + 1)),
    )
    apart = np.flatnonzero(begin[1:] > end[:-1])
    begin, end = np.sort(begin[np.r_[0, apart + 1]] % span), np.sort(end[np.r_[apart, -1]] % span)
    hours = np.unique(np.r_[asked, begin, end - 1] // HOUR)
    moments = np.sort(np.r_[hours * HOUR, begin])
    busy = begin.searchsorted(moments, "right") - end.searchsorted(moments, "right")
    most = np.maximum.reduceat(busy, moments.searchsorted(hours * HOUR))
    requests = np.bincount(hours.searchsorted(asked // HOUR), minlength=len(hours))
    table = np.c_[hours, requests, most].tolist()
    return [dict(zip(("hour", "requests", "vehicles"), row, strict=True)) for row in table]
