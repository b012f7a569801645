"""What a study releases. A result holds released values and public settings, and nothing else."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dphot.errors import InputError
from dphot.results.notebook import as_html
from dphot.results.outcome import Comparison, Histogram, Interval, Outcome
from dphot.results.plain import as_plain
from dphot.results.stored import StoredInterval, StoredResult, holds_description
from dphot.results.text import as_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Outcome):
    """The outcome of a private test.

    `difference` holds simultaneous 1 − alpha intervals, and `spent` the ε of each part of the
    release. `private` is false when the noise came from a seed. `federated` is true when the
    sites were separate parties, and false when one process held every row. `local` says of
    separate parties whether one person held all of their files, and is None where that was not
    recorded. `absent` names the sites that were left out for being away. Without `exact_counts`,
    `n` is noisy. Under `ranks`, `difference` holds P(X > Y) − P(X < Y). Only the `paper` method
    has `means`, shaped (2, d), and `covariances`, shaped (2, d, d), in the variables' units.
    `date` is the day of the run in UTC, such as "2027-01-31", or None where it is not known.

    `n` has an entry for each group. One sample has one entry there and in `means` and
    `covariances`, and its `difference` is from the reference. With three or more groups
    `difference` is empty, and `comparisons` holds each group against the last.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        shown = ("study", "method", "epsilon", "n", "statistic", "pvalue", "reject", "private")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, as `--json` prints it."""
        values: dict[str, Any] = {
            "n": list(self.n),
            "exact_counts": self.exact_counts,
            "statistic": self.statistic,
            "critical_value": self.critical_value,
            "pvalue": self.pvalue,
            "reject": self.reject,
        }
        if self.comparisons:
            values["comparisons"] = [
                {"levels": list(pair.levels), "difference": _plain(pair.difference)}
                for pair in self.comparisons
            ]
        else:
            values["difference"] = _plain(self.difference)
        data = as_plain(self, values)
        data["null_distribution"] = {
            "edges": list(self.null_distribution.edges),
            "counts": list(self.null_distribution.counts),
        }
        if self.means is not None and self.covariances is not None:
            data.update(means=self.means.tolist(), covariances=self.covariances.tolist())
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of `to_dict`. Raises InputError if `data` is malformed or too new."""
        if holds_description(data):
            raise InputError(
                'This is the result of method = "describe". Use Description.from_dict.'
            )
        stored = StoredResult.parse(data, "result")
        null = stored.null_distribution

        def intervals(rows: Mapping[str, StoredInterval]) -> dict[str, Interval]:
            return {name: rows[name].interval() for name in stored.definition.variables}

        return cls(
            **stored.released(),
            n=stored.n,
            statistic=stored.statistic,
            critical_value=stored.critical_value,
            pvalue=stored.pvalue,
            reject=stored.reject,
            difference=intervals(stored.difference) if stored.difference else {},
            comparisons=tuple(
                Comparison(pair.levels, intervals(pair.difference)) for pair in stored.comparisons
            ),
            null_distribution=Histogram(null.edges, null.counts),
            means=None if stored.means is None else np.array(stored.means),
            covariances=None if stored.covariances is None else np.array(stored.covariances),
        )


def _plain(difference: Mapping[str, Interval]) -> dict[str, dict[str, float]]:
    return {name: asdict(row) for name, row in difference.items()}
