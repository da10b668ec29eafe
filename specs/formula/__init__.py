"""The request language: from a formula's text to its automaton."""
