"""Moving is apart from deciding: vehicles give orders, and hear reports."""
