"""Reads maps, requests and vehicles, and says exactly what is wrong with a bad file."""
