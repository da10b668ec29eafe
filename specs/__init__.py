"""What is asked: road maps, places, formulas, automata, requests and product routing."""
