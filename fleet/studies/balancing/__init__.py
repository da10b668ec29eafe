"""`fleet balance`: when to move empty vehicles between regions, in a queueing model."""
