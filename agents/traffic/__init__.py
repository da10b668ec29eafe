"""What the fleet knows and learns of roads that change."""
