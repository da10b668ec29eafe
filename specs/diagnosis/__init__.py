"""What a request's automaton says about it: slips, obstacles, and places to reach or avoid."""
