"""Where idle vehicles go."""
