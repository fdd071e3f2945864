"""Round a result as the GUM asks: the uncertainty to two significant digits, and the value to the same place."""

from decimal import ROUND_HALF_UP, Context, Decimal

_CONTEXT = Context(prec=700, rounding=ROUND_HALF_UP)


def rounded(value: float, uncertainty: float) -> tuple[str, str]:
    """Write a value and its uncertainty: (827.41, 63.2) as "827" and "63"."""
    if not uncertainty > 0:
        return f"{value:.6g}", "0"
    two_digits = Context(prec=2, rounding=ROUND_HALF_UP).plus(Decimal(repr(float(uncertainty))))
    place = Decimal(1).scaleb(two_digits.adjusted() - 1)
    pair = (Decimal(repr(float(value))), two_digits)
    # Adding 0 turns -0.00 into 0.00.
    shown, spread = (format(_CONTEXT.add(x.quantize(place, context=_CONTEXT), 0), "f") for x in pair)
    return shown, spread
