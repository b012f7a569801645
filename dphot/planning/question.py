"""What a plan is asked: one scenario, and the one quantity in it that may vary."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dphot.planning.pilot import Pilot
from dphot.planning.population import Guess, bounds_of
from dphot.planning.steps import yes_no
from dphot.study import limits
from dphot.study.definition import Method, Study

Solve = Literal["power", "patients", "epsilon", "difference"]

# Far past any ε that protects a patient.
_LARGEST_EPSILON = 100
_SMALLEST_MULTIPLE = 1e-9
# So many standard deviations apart, the groups no longer overlap and ranks can show no more.
FARTHEST_SDS = 10


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that fixes a study's power."""

    study: Study
    guess: Guess | Pilot
    n: tuple[int, ...]
    sites: int = 1


@dataclass(frozen=True, eq=False)
class Question:
    """`at(x)` is the scenario in which the varying quantity is x.

    That is ε, or a multiple of the guessed difference, or else the smallest group's size.
    `mix` is each group's size over the smallest's.
    """

    base: Scenario
    solve: Solve
    target: float
    mix: tuple[float, ...]

    @property
    def guess(self) -> Guess:
        """The guesses, which a question about the difference always has."""
        assert isinstance(self.base.guess, Guess)
        return self.base.guess

    def under(self, method: Method) -> "Question":
        """The same question of another method."""
        return replace(self, base=replace(self.base, study=under(self.base.study, method)))

    def at(self, x: float) -> Scenario:
        base = self.base
        if self.solve == "epsilon":
            return replace(base, study=base.study.changed(epsilon=x))
        if self.solve == "difference":
            return replace(base, guess=replace(self.guess, difference=x * self.guess.difference))
        return replace(base, n=tuple(round(x * share) for share in self.mix))

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest x."""
        if self.solve == "epsilon":
            return float(limits.MIN_EPSILON), _LARGEST_EPSILON
        if self.solve == "difference":
            most = largest_multiple(self.base.study, self.guess)
            return _SMALLEST_MULTIPLE * most, most
        rounding = max(len(self.mix) - 1, 1)
        return limits.MIN_GROUP, (limits.MAX_PATIENTS - rounding) // sum(self.mix)

    def snap(self, x: float) -> float:
        """The nearest x that is allowed, with no more digits than a simulation can settle."""
        x = float(f"{x:.3g}")
        low, high = self.span
        return min(max(round(x) if self.solve in ("power", "patients") else x, low), high)


def under(study: Study, method: Method) -> Study:
    """The study with another method, or InputError. Private counts stay private."""
    counts = {"counts": "private"} if method == "contrast" and not study.exact_counts else {}
    return study.changed(method=method, **counts)


def largest_multiple(study: Study, guess: Guess) -> float:
    """How many times the difference fits before a group's mean passes a bound."""
    low, high = bounds_of(study)
    room = np.where(guess.difference > 0, high - guess.mean, guess.mean - low)
    if study.method == "ranks":
        room = np.where(yes_no(study), room, FARTHEST_SDS * guess.sd)
    moving = guess.difference != 0
    return float(np.min(room[moving] / np.abs(guess.difference[moving]), initial=math.inf))
