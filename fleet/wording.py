"""Figures as the terminal and the reports word them."""


def number(value: float | None, unit: str = "", digits: int = 0) -> str:
    return "–" if value is None else f"{value:,.{digits}f} {unit}".strip()


def share(part: float, whole: float) -> str:
    """Nearly all is never shown as all."""
    if not whole:
        return "–"
    ratio = part / whole
    return f"{min(ratio, 0.9999):.2%}" if 0.9995 <= ratio < 1 else f"{ratio:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
