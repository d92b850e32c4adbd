"""Could a printed mean be the mean of as many of our runs?

If the paper's runs and ours come from one distribution, they share one deviation. So this is
Student's two-sided test with the pooled deviation. Our mean must also lie outside the printed
mean's own confidence interval, or one bad run in the paper would make us "better". The interval
is symmetric, and tests/test_reproductions.py measures its false alarms and its power.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

LEVEL = 0.05


class Printed(NamedTuple):
    """A paper's figure. `freedom` is that of the deviation; `rounding` is half the last digit."""

    mean: float
    deviation: float
    runs: int
    freedom: float
    rounding: float = 0.0


def from_best_of_five(best, mean):
    """Estimate the deviation of five runs from the distance between their best and their mean.

    For normal values its square averages 1.6 variances, and varies like a variance with 2.65
    degrees of freedom.
    """
    return Printed(mean, (mean - best) / math.sqrt(1.6), 5, 2.65)


def plausible_means(values, printed):
    """Return the least and the greatest printed mean that the test accepts beside our values."""
    values = np.asarray(values)
    mean, freedom = values.mean(), len(values) - 1 + printed.freedom
    squares = ((values - mean) ** 2).sum() + printed.freedom * printed.deviation**2
    error = math.sqrt(squares / freedom * (1 / len(values) + 1 / printed.runs))
    own_error = printed.deviation / math.sqrt(printed.runs)
    quantiles = special.stdtrit([freedom, printed.freedom], 1 - LEVEL / 2)
    reach = max(quantiles * [error, own_error]) + printed.rounding
    return mean - reach, mean + reach


def verdict(values, printed, factor, maximize=False):
    """Return "better" or "worse" if the test rejects, and else "agrees" or "open".

    A test that does not reject proves nothing, so means that are more than `factor` apart stay open.
    """
    low, high = plausible_means(values, printed)
    if not low <= printed.mean <= high:
        return "better" if (printed.mean < low) == maximize else "worse"
    return "agrees" if within(factor, np.mean(values), printed.mean) else "open"


def within(factor, a, b):
    """Tell whether neither of two positive numbers exceeds the other by more than `factor`."""
    return max(a, b) <= factor * min(a, b)
