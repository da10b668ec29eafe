"""Generated cities and demand, for the demo, tests and studies."""
