"""Warehouse robots carry out missions. It writes the run folder `warehouse`."""

import networkx as nx

import fleet

# Nodes are 2 m apart, and racks stand between the aisles.
floor = nx.grid_2d_graph(13, 9)
floor.remove_nodes_from((x, y) for x in (2, 4, 6, 8, 10) for y in (1, 2, 3, 5, 6, 7))
nx.set_node_attributes(floor, {(x, y): (2 * x, 2 * y) for x, y in floor}, "pos")
nx.set_edge_attributes(floor, 2, "seconds")
places = {
    "Inbound": (0, 0),
    "Bolts": (3, 6),
    "Paint": (9, 2),
    "Scanner": (11, 7),
    "Packing": [(12, 0), (12, 4)],
    "Spill": [(5, 4), (6, 4), (7, 4)],
}
warehouse = fleet.load_map(floor, places=places)

MISSIONS = {
    "deliver": "!Spill U Packing",
    "inspect": "!Packing U (Scanner & F Packing)",  # scan it before it is packed
    "collect": "!Spill U (Paint & (!Spill U Packing))",
    "stocktake": "F Bolts & F Paint",  # in either order
}
orders = [
    fleet.Request(time=15 * n, pickup="Inbound", spec=spec, dwell=3, customer=name)
    for n, (name, spec) in enumerate(list(MISSIONS.items()) * 5)
]
robots = [{"id": f"robot-{n}", "node": (0, 2 * n), "seats": 2} for n in range(4)]
settings = fleet.Settings(interval=2, max_wait=90, max_delay=120)

# Leave the runtime out to make each robot a Ray actor. The result is the same.
local = fleet.Runtime("local")
result = fleet.run(
    warehouse, orders, robots, "warehouse", settings=settings, runtime=local, force=True
)
print(result.summary["served"], "of", len(orders), "missions done")
print("Every promise kept:", fleet.verify("warehouse").ok)
print("Open warehouse/report.html to watch them.")
