"""From a stream of events to figures and a run folder."""
