"""Questions that take more than one run: comparisons, fleet sizes and balancing."""
