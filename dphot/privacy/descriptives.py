"""A site's summary under `describe`."""

from dataclasses import dataclass

import numpy as np

from dphot.numeric import Integers


@dataclass(frozen=True, eq=False, repr=False)
class Descriptives:
    """Each group's patients, and a row for each group of every variable's count, Σx and Σx².

    The sums are exact, of quantized values. Its repr shows nothing, since a site's is secret.
    """

    n: Integers
    present: Integers
    sums: Integers
    squares: Integers

    @classmethod
    def empty(cls, d: int, groups: int) -> "Descriptives":
        return cls.from_vector(np.zeros(groups * (1 + 3 * d), np.int64), d, groups)

    def __add__(self, other: "Descriptives") -> "Descriptives":
        groups, d = self.present.shape
        return Descriptives.from_vector(self.to_vector() + other.to_vector(), d, groups)

    def to_vector(self) -> Integers:
        """Group after group: n, and then each of the other fields."""
        return np.column_stack([self.n, self.present, self.sums, self.squares]).ravel()

    @classmethod
    def from_vector(cls, vector: Integers, d: int, groups: int) -> "Descriptives":
        n, *rest = np.split(vector.reshape(groups, -1), [1, 1 + d, 1 + 2 * d], axis=1)
        return cls(n[:, 0], *rest)
