"""`fleet size`: the smallest fleet that serves requests which are known in advance."""
