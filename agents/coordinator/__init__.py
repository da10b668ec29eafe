"""The coordinator, and the central policies that it runs."""
