"""The number of patients at which a test has 80% power."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.special import ndtri

from dphot.planning.simulation import Rate

_POWER = 0.8
_STEP = 1.25


class Needed(NamedTuple):
    n: float
    relative_error: float

    def __str__(self) -> str:
        return f"{self.n:,.0f} ± {self.n * self.relative_error:,.0f}"


def patients_needed(power: Callable[[int, int], Rate], runs: int) -> Needed:
    """Interpolate between two sizes, each simulated in full, whose powers lie either side.

    `power` takes a size and a number of runs.
    """
    guess = 1000.0
    for factor, count in ((10, 10), (3, 10), (2, 20), (1.4, 20), (1.2, 40), (1.1, 80), (1.05, 80)):
        guess *= factor if power(round(guess), count).value < _POWER else 1 / factor

    n = round(guess / _STEP**0.5)
    rates = {n: power(n, runs)}
    while len({rate.value < _POWER for rate in rates.values()}) == 1:
        n = round(n * _STEP if rates[n].value < _POWER else n / _STEP)
        rates[n] = power(n, runs)
    (low, below), (high, above) = sorted(list(rates.items())[-2:])
    share = (float(ndtri(_POWER)) - below.probit) / (above.probit - below.probit)
    error = math.hypot((1 - share) * below.error, share * above.error)
    span = math.log(high / low)
    return Needed(low * math.exp(share * span), error * span / (above.value - below.value))
