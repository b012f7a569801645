"""The paper's settings, and the numbers that it prints."""

from decimal import Decimal

ALPHA = Decimal("0.05")
BOOTSTRAP = 200
RUNS = 1000
SIZES = (100, 1000, 10_000, 100_000)
DIMENSIONS = {"uniform": (1, 10, 30), "toeplitz": (10, 30)}
EPSILONS = {"uniform": (0.1, 0.5, 1.0, 5.0), "toeplitz": (0.1, 0.5, 1.0)}

EXAMPLE_SIZE = 500
EXAMPLE = {1.0: 0.189, 4.0: 0.068}
"""The worked example's type-1 error under the asymptotic rule, by ε."""

# In thousandths. A row is one ε; along it, d changes slowly and n quickly.
_TYPE_1_ERRORS = {
    ("uniform", "bootstrap"): (
        (52, 46, 51, 48, 58, 50, 68, 63, 40, 57, 56, 62),
        (54, 50, 59, 50, 39, 60, 57, 52, 54, 54, 60, 56),
        (53, 50, 54, 53, 48, 61, 38, 69, 48, 63, 56, 54),
        (41, 53, 43, 53, 55, 53, 56, 51, 44, 50, 62, 52),
    ),
    ("uniform", "asymptotic"): (
        (738, 676, 328, 93, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000),
        (400, 154, 55, 58, 1000, 1000, 1000, 891, 1000, 1000, 1000, 1000),
        (240, 63, 57, 44, 1000, 1000, 993, 428, 1000, 1000, 1000, 1000),
        (54, 47, 45, 39, 990, 933, 181, 62, 1000, 1000, 999, 301),
    ),
    ("toeplitz", "bootstrap"): (
        (49, 41, 58, 50, 50, 64, 46, 62),
        (59, 55, 51, 49, 67, 60, 48, 51),
        (70, 46, 45, 59, 52, 42, 39, 56),
    ),
}
TABLES = tuple(_TYPE_1_ERRORS)


def type_1_error(design: str, rule: str, d: int, epsilon: float, n: int) -> float:
    row = _TYPE_1_ERRORS[design, rule][EPSILONS[design].index(epsilon)]
    return row[DIMENSIONS[design].index(d) * len(SIZES) + SIZES.index(n)] / 1000
