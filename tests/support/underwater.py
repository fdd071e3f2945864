import math

from .labs import unstored_lab


def decibels(ratio):
    return 20 * math.log10(ratio)


def calibrated(plan, lab=None, **arguments):
    """Run a plan in a virtual lab that `lab` describes. Give the result, and each point's error in dB."""
    with unstored_lab(**lab or {}) as opened:
        result = opened.run(plan, **arguments)
        return result, [
            decibels(p.value / truth) for p, truth in zip(result.points, opened.truths(result), strict=True)
        ]


def rows_in_decibels(point):
    return {row.name: 20 / math.log(10) * abs(row.contribution) / point.value for row in point.budget}
