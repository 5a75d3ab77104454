"""The upper tail of the χ² distribution, without scipy, which is slow to import."""

import functools
import math

_BISECTIONS = 50


def upper_tail(value: float, dof: int) -> float:
    """The probability that χ² with `dof` degrees of freedom exceeds `value`.

    It is the finite series of Abramowitz and Stegun, 26.4.4 and 26.4.5.
    """
    half = value / 2
    if half <= 0.0:
        return 1.0
    powers = [dof % 2 / 2 + k for k in range(dof // 2)]
    series = sum(math.exp(k * math.log(half) - half - math.lgamma(k + 1)) for k in powers)
    return series + (math.erfc(math.sqrt(half)) if dof % 2 else 0.0)


@functools.lru_cache(maxsize=1024)
def upper_quantile(probability: float, dof: int) -> float:
    """The value that χ² with `dof` degrees of freedom exceeds with this `probability`."""
    # Laurent and Massart (2000), lemma 1, bounds it from above.
    exponent = -math.log(probability)
    low, high = 0.0, dof + 2 * math.sqrt(dof * exponent) + 2 * exponent
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if upper_tail(middle, dof) > probability else (low, middle)
    return high
