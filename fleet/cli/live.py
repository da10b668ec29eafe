"""What the commands show of a running service."""

import sys
from collections import Counter

from fleet.api.client import FINAL, Client, View

_PROGRESS = {
    "waiting": "waiting for a vehicle, since {time}",
    "assigned": "assigned to {vehicle}; pick-up at {expected_pickup_at}, "
    "done at {expected_completion_at}",
    "riding": "riding in {vehicle} since {picked_up_at}; done at {expected_completion_at}",
    "served": "served by {vehicle}; asked at {time}, picked up at {picked_up_at}, "
    "done at {completed_at}",
    "rejected": "rejected ({reason}): {explanation}",
    "cancelled": "cancelled",
}


def request(view: View) -> str:
    return f"{view['id']} is {_PROGRESS[view['status']].format(**view)}"


def followed(client: Client, name: str) -> View:
    """Show its progress on standard error, and return it with its outcome."""
    for view in client.follow(name):
        if view["status"] not in FINAL:
            print(request(view), file=sys.stderr)
    return view


def tally(views: list[View]) -> str:
    counts = Counter(
        f"{v['status']} ({v['reason']})" if v["reason"] else v["status"] for v in views
    )
    return ", ".join(
        [f"Submitted {len(views):,}", *(f"{n:,} {what}" for what, n in counts.items())]
    )


def status(view: View) -> str:
    nodes = len({actor["node_id"] for actor in view["actors"]})
    lines = {
        "Time": f"{view['time']:,} s at pace {view['pace']:g}"
        + f", and {view['lag']:,.0f} s behind" * view["behind"],
        "Stopped": view["trouble"],
        "Requests": ", ".join(f"{count:,} {name}" for name, count in view["requests"].items()),
        "Vehicles": f"{view['vehicles']:,}"
        + f", and {view['retiring']:,} retiring" * bool(view["retiring"]),
        "Actors": f"{len(view['actors'])} on {nodes} node{'s' * (nodes != 1)}"
        + ", and the coordinator" * bool(view["coordinator"]),
    }
    return "\n".join(f"{label:<9}{text}" for label, text in lines.items() if text)
