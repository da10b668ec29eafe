"""Where hosts run: in this process, or as Ray actors."""
