"""`fleet verify`: replays a run folder against every promise.

It shares the file readers and the formula parser with a run, and nothing that plans: it has its
own shortest paths, road times and noise, and evaluates formulas without Spot. import-linter keeps
it so.
"""
