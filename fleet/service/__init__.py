"""`fleet serve`: a gateway, a store and a clock around the same hosts as a run's."""
