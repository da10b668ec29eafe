"""Three vehicles serve a data frame of trips on a networkx grid."""

import networkx as nx
import polars as pl

import fleet

streets = nx.grid_2d_graph(8, 8)
nx.set_edge_attributes(streets, 20, "seconds")
city = fleet.load_map(streets, places={"Ferry": (0, 0), "Zoo": (7, 2), "Clinic": [(1, 7), (6, 6)]})
trips = pl.DataFrame(
    {
        "time": [0, 40, 90],
        "pickup": ["Ferry", "Zoo", "Ferry"],
        "dropoff": ["Zoo", "Clinic", "Clinic"],
    }
)
result = fleet.run(city, trips, 3, runtime=fleet.Runtime("local"))
print(result.summary["served"], "served")
print(result.requests.select("id", "vehicle", "picked_up_at", "completed_at"))
