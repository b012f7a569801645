"""The sizes within which every sum is exact and every message fits."""

from decimal import Decimal

MAX_VARIABLES = 200
MIN_SITES = 2
MAX_SITES = 100
MAX_PATIENTS = 2**31
MIN_GROUP = 2
MAX_LEVELS = 10
MAX_STRATA = 1000
MAX_RULES = 50
MIN_EPSILON = Decimal("0.001")
MAX_EPSILON = Decimal(10**6)
WEAK_EPSILON = Decimal(10)
MAX_BOOTSTRAP = 10**6
MAX_NAME = 200

MAX_RANKED = 250_000_000
"""The most that rows × (variables + 2) can be at one site under `ranks`. The 2 is room to sort."""

RANKED_DECIMALS = 9
"""Under `ranks`, a difference is rounded to this many decimals."""

READ_TIMEOUT = 120
"""The seconds that a site gets to read its data, unless the analyst allows more."""
