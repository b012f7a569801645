"""The sums of one sample with private counts. dphot/privacy/strata/single.py has the arguments."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.queries import stratified
from dphot.privacy.queries.query import Block, Query
from dphot.privacy.queries.stratified import Stratified, steps
from dphot.privacy.strata.summary import StrataSummary
from dphot.privacy.summary import SCALE, reference_steps
from dphot.study.definition import Study


def farthest(study: Study) -> Fraction:
    """ρ: how far a value can lie from its reference. The study alone fixes it."""
    return 1 + Fraction(int(np.abs(reference_steps(study.variables.values())).max()), SCALE)


class Size(Stratified):
    """n, which moves by at most 1."""

    name = "size"
    sensitivity = SCALE

    def length(self, study: Study) -> int:
        return 1

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        return summary.sizes[:1] * SCALE


class Deviations(stratified.MeanDifferences):
    """T, which moves by at most 2."""

    name = "deviations"


class DeviationVariances(stratified.MeanVariances):
    """The diagonal of G, which moves by at most ρ² ≤ 4."""

    name = "deviation-variances"

    def blocks(self, study: Study) -> Sequence[Block]:
        return [Block(self.length(study), Fraction(steps(farthest(study) ** 2)))]


class DeviationProducts(stratified.Products):
    """G above its diagonal, which moves by at most 2ρ ≤ 4."""

    name = "deviation-products"
    sensitivity = steps(4)

    def blocks(self, study: Study) -> Sequence[Block]:
        return [Block(self.length(study), Fraction(steps(2 * farthest(study))))]


class DeviationSpread(stratified.MeanSpread):
    """wᵀGw/‖w‖₁², which moves by at most ρ² ≤ 4."""

    name = "deviation-spread"

    def blocks(self, study: Study) -> Sequence[Block]:
        return [Block(1, Fraction(steps(farthest(study) ** 2)))]


class Signs(stratified.Ranks):
    """T; then W and the null bound, in the two blocks of `Ranks`.

    When all variables have the same patients, the blocks' moves add up to at most 2: they are 2
    and 0 for a changed value, and 1 and 1 for a patient who joins or leaves.
    """

    name = "signs"


class SignVariances(stratified.MeanVariances):
    """The diagonal of K, which moves by at most 1."""

    name = "sign-variances"
    sensitivity = steps(1)


class SignProducts(stratified.Products):
    """K above its diagonal, which moves by at most 2."""

    name = "sign-products"
    sensitivity = steps(2)


class SignSpread(stratified.Spread):
    """wᵀKw/‖w‖₁², which moves by at most 1."""

    name = "sign-spread"
    sensitivity = steps(1)
