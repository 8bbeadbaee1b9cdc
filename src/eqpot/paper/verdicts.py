"""The rules that turn a computed value into a verdict. The report and docs/replication.md state them."""

from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

REPRODUCED, CLOSE, NOT_REPRODUCED = "reproduced", "close", "not reproduced"
SWAPPED, SLIP = "swapped in the text", "slip in the text"


def holds(statement: object) -> str:
    return REPRODUCED if statement else NOT_REPRODUCED


def against_print(*pairs: tuple[float, str]) -> str:
    """Reproduced if each value rounds or truncates to its printed digits; close if each is within 10 %."""
    if all(
        Decimal(printed) in _shortened(value, Decimal(printed).as_tuple().exponent)
        for value, printed in pairs
    ):
        return REPRODUCED
    return CLOSE if all(abs(value / float(printed) - 1) < 0.1 for value, printed in pairs) else NOT_REPRODUCED


def _shortened(value: float, exponent: int | str) -> list[Decimal]:
    unit = Decimal(f"1e{exponent}")
    return [(Decimal(value) / unit).to_integral_value(way) * unit for way in (ROUND_HALF_UP, ROUND_DOWN)]
