"""What every method hands back, and the check that each makes on the group sizes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.privacy.summary import SCALE, reference_steps
from dphot.stats.bootstrap import Inference
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS, MIN_GROUP
from dphot.text import quoted

NoiseLaw = Callable[[int, np.random.Generator], Floats]
"""Simulates so many rows of the privacy noise on an estimate. They protect nobody."""


@dataclass(frozen=True, eq=False)
class Release:
    """A test's outcome, on the scale where every bound is ±1, comparison after comparison."""

    n: tuple[int, ...]
    inference: Inference
    spent: Mapping[str, Fraction]
    means: Floats | None = None
    covariances: Floats | None = None
    noise: NoiseLaw | None = None
    """Given with exact counts, where the estimate is the sample's own plus this noise."""


def check_group_sizes(study: Study, n: tuple[int, ...]) -> None:
    """Raise unless each group is large enough to test, and all small enough to sum exactly."""
    for level, size in zip(study.levels, n, strict=True):
        if size >= MIN_GROUP:
            continue
        few = f"has fewer than {MIN_GROUP} patients with complete values."
        if study.groups is None:
            raise InputError(f"The study {few}")
        raise InputError(
            f"The group {quoted(level)} {few} Check that it is a level of "
            f"{quoted(study.groups.column)}."
        )
    if sum(n) > MAX_PATIENTS:
        raise InputError(f"A study can hold at most {MAX_PATIENTS:,} patients.")


def whole_sizes(n: Iterable[float]) -> tuple[int, ...]:
    """Noisy sizes as a result shows them."""
    return tuple(min(max(round(size), 0), MAX_PATIENTS) for size in n)


def references(study: Study) -> Floats:
    """One sample's references, on the scale where every bound is ±1."""
    return reference_steps(study.variables.values()) / SCALE
