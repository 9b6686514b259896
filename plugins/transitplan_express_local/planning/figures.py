"""Figures as the plan file gives them."""


def tidy(value: float) -> float:
    """A figure without the noise of floating point."""
    rounded = round(float(value), 6)
    return int(rounded) if rounded.is_integer() else rounded
