"""What every method hands back, and the check that each makes on the group sizes."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.stats.bootstrap import Inference
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS, MIN_GROUP
from dphot.text import quoted


@dataclass(frozen=True, eq=False)
class Release:
    """A method's outcome, on the scale where every bound is ±1."""

    n: tuple[int, int]
    inference: Inference
    spent: Mapping[str, Fraction]
    means: Floats | None = None
    covariances: Floats | None = None


def check_group_sizes(study: Study, n: tuple[int, int]) -> None:
    """Raise unless both groups are large enough to test and small enough to sum exactly."""
    for level, size in zip(study.groups.levels, n, strict=True):
        if size < MIN_GROUP:
            raise InputError(
                f"The group {quoted(level)} has fewer than {MIN_GROUP} patients with complete "
                f"values. Check that it is a level of {quoted(study.groups.column)}."
            )
    if sum(n) > MAX_PATIENTS:
        raise InputError(f"A study can hold at most {MAX_PATIENTS:,} patients.")


def whole_sizes(n: tuple[float, float]) -> tuple[int, int]:
    """Noisy sizes as a result shows them."""
    first, second = (min(round(size), MAX_PATIENTS) for size in n)
    return first, second
