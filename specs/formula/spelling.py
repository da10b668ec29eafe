"""Writes a formula as text that the parser reads back."""

from specs.formula.syntax import Formula


def spelled(place: str) -> str:
    """How to write a place's name, or a node's id, in a formula."""
    if (
        place.isascii()
        and place.isalnum()
        and place.strip("FXGURW")
        and place not in ("true", "false")
    ):
        return place
    return '"' + place.replace("\\", "\\\\").replace('"', '\\"') + '"'


def written(formula: Formula) -> str:
    """With brackets around each inner `&`, `|` and `U`, so that nobody need know the precedence."""
    if formula.place:
        return "!" * (formula.op == "not at") + spelled(formula.place)
    parts = [f"({written(arg)})" if len(arg.args) > 1 else written(arg) for arg in formula.args]
    if len(parts) == 1:
        return formula.op + " " * (len(formula.args[0].args) < 2) + parts[0]
    return f" {formula.op} ".join(parts) or formula.op
