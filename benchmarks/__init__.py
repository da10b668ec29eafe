"""Measurements of service, fairness, speed and memory. `make bench` runs them."""
