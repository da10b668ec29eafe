"""The road map, and the quickest travel times on it."""
