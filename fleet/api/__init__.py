"""The everyday part of the Python API: maps, routes, runs, plug-ins and the client."""
