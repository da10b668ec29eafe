"""What the reports of `fleet size` show."""

from typing import Any

import numpy as np

from fleet.report import charts
from fleet.report.charts import BLUE, PALETTE, series
from fleet.report.page import FILE, Data, Page, Table, Tile
from fleet.report.story import Story
from fleet.wording import SIZING_METHODS, counted, number

_CAUTION = (
    "This fleet knows every request in advance, and sets off before it is made. "
    "A live fleet needs more vehicles, as a rule."
)


def add_plan(page: Page, story: Story) -> None:
    """Turn a run's page into that of a plan."""
    plan, vehicles = story.summary, story.history.scenario.vehicles
    seats, paper = counted(plan["settings"]["seats"], "seat"), plan["paper"]["vehicles"]
    page.subtitle = f"The smallest fleet found, with {seats} a vehicle"
    page.tiles[3:] = []  # earnings and driving were not what it sought
    page.tiles[:0] = [
        Tile("Vehicles", number(plan["vehicles"]), "the smallest fleet found"),
        Tile("Batch method", number(paper), "vehicles, if batches are chained"),
        Tile("Unpooled", number(plan["unpooled"]), "vehicles, if nobody shares or waits"),
    ]
    page.notes += _CAUTION, SIZING_METHODS
    nodes, counts = np.unique([each.node for each in vehicles], return_counts=True)
    starts = charts.dots("Where vehicles start", [series("vehicles", BLUE, counts, nodes)])
    page.charts[:0] = [_in_use({seats: plan}), starts]


def seats_page(plans: dict[str, dict[str, Any]]) -> Page:
    """`plans` has the summaries by number of seats."""
    named = {counted(int(seats), "seat"): plan for seats, plan in plans.items()}
    rows = [
        (
            name,
            *map(number, (plan["vehicles"], plan["paper"]["vehicles"], plan["unpooled"])),
            f"{plan['served']:,} of {plan['requests']:,}",
            *map(number, (plan["mean_wait"], plan["mean_delay"])),
        )
        for name, plan in named.items()
    ]
    header = "plan", "vehicles", "batch method", "unpooled", "served", "wait, s", "delay, s"
    sizes = [series("", BLUE, [plan["vehicles"] for plan in named.values()])]
    return Page(
        title="Fleet size by seats",
        subtitle="Each plan has a report of its own",
        table=Table(header, rows, [f"seats-{seats}/{FILE}" for seats in plans]),
        notes=[_CAUTION, SIZING_METHODS],
        charts=[
            charts.bars("The smallest fleet found", "vehicles", list(named), sizes),
            _in_use(named),
        ],
    )


def _in_use(plans: dict[str, dict[str, Any]]) -> Data:
    lines = []
    for at, (name, plan) in enumerate(plans.items()):
        busy = {each["hour"]: each["vehicles"] for each in plan["by_hour"]}
        hours = sorted({hour + later for hour in busy for later in (0, 1)})
        x = [3_600 * hour for hour in hours for _ in range(2)][1:-1]
        y = [busy.get(hour, 0) for hour in hours[:-1] for _ in range(2)]
        lines.append(series(name, PALETTE[at % len(PALETTE)], y, x))
    axis = charts.time_axis(next(iter(plans.values()))["time_origin"])
    note = "The most that drive or serve a request at one time."
    return charts.plot("lines", "Vehicles in use, by hour", axis, "vehicles", lines, note)
