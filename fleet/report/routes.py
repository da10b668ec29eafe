"""The page of `fleet route --out`: a replay of one vehicle with one request."""

from typing import Any

import numpy as np

from fleet.report.city import city_of
from fleet.report.goals import goal_of, remarks_on
from fleet.report.page import Page
from fleet.wording import counted
from specs.product import Route
from specs.request import Reason
from specs.roads.roadmap import RoadMap


def route_page(roadmap: RoadMap, start: str, formula: str, route: Route | None) -> Page:
    roads = route.roads if route else np.zeros(0, np.int32)
    seconds, rode = (route.seconds, 0) if route else (-1, -1)
    request = {"id": "", "time": 0, "pickup": start, "dropoff": "", "spec": formula, "customer": ""}
    outcome = {
        **dict.fromkeys(("vehicle", "assigned_at", "picked_up_at"), rode),
        **dict.fromkeys(("completed_at", "direct_seconds"), seconds),
        "dwell": 0,
        "seats": 1,
        "status": "served" if route else "rejected",
        "reason": "" if route else Reason.UNREACHABLE,
    }
    moves = {"to": roadmap.out.far_end[roads], "seconds": roadmap.out.seconds[roads]}
    requests: dict[str, Any] = {name: [value] for name, value in (request | outcome).items()}
    replay = {
        "lone": True,
        "first": 0,
        "last": max(seconds, 1),
        "origin": None,
        "left_out": 0,
        "closures": [],
        "requests": requests,
        "explanations": {},
        "remarks": remarks_on(requests, roadmap),
        "goals": [[formula, goal_of(formula, roadmap)]],
        "vehicles": {"id": [""], "start": [roadmap.node_of(start)], "first_move": [0, len(roads)]},
        "moves": moves | {"wait": np.zeros(len(roads), int)},
    }
    found = f"{seconds:,} s, over {counted(len(roads), 'road')}"
    subtitle = found if route else "No route satisfies the formula"
    return Page(f"Route from {start}", subtitle, city=city_of(roadmap), replay=replay)
