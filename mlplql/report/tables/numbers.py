"""Numbers with as many digits as their standard error can support."""

import math

_LEAST_P = 1e-15


def decimals(se: float | None, default: int = 4) -> int:
    """Two significant digits of the error."""
    if not se:
        return default
    return max(0, 1 - math.floor(math.log10(float(f"{se:.1e}"))))


def number(value: float | None, places: int) -> str:
    if value is None:
        return "NA"
    if abs(value) >= 1e9 or (places > 9 and abs(value) < 1e-5):
        return f"{value:.2e}" if value else "0"
    return f"{value:z.{min(places, 15)}f}"


def significant(value: float | None, digits: int = 4) -> str:
    return "NA" if value is None else f"{value:z.{digits}g}"


def estimate_and_interval(value: dict[str, float | None]) -> tuple[str, str]:
    """('0.2468 (0.0015)', '0.2439 to 0.2496')."""
    estimate, se, lower, upper = (value[key] for key in ("estimate", "se", "lower", "upper"))
    if se:
        places = decimals(se)
        text = f"{number(estimate, places)} ({number(se, places)})"
    else:
        places = decimals(upper - lower if lower is not None and upper is not None else None, 3)
        text = significant(estimate, 6 if se == 0 else 4)
    if se == 0 or (lower is None and upper is None):
        return text, ""
    low = "-inf" if lower is None else number(lower, places)
    return text, f"{low} to {'inf' if upper is None else number(upper, places)}"


def p_text(value: float | None, equals: str = "") -> str:
    """`equals` goes before a value, but not before a bound."""
    if value is not None and value < _LEAST_P:
        return f"< {_LEAST_P:g}"
    return equals + significant(value, 2)
