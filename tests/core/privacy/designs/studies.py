"""Studies of one sample, of several groups and of a description, and the queries of each."""

from fractions import Fraction

from dphot.privacy.queries import rules
from dphot.privacy.queries.query import Query
from dphot.study.definition import Study

_PRIVATE = {"method": "contrast", "counts": "private"}
_KEEP = {"method": "ranks", "incomplete": "keep"}
# Each design's number of groups, where 0 is one sample, and its options.
DESIGNS = {
    "deviations": (0, _PRIVATE),
    "signs": (0, {"method": "ranks"}),
    "signs-keep": (0, _KEEP),
    "means": (3, _PRIVATE),
    "ranks": (3, {"method": "ranks"}),
    "ranks-keep": (3, _KEEP),
    "describe": (2, {"method": "describe"}),
}
_DIRECTIONS = (1, 1), (1, -1), (1, 0), (0, 1), (2**15, -11_111)
_EXACT_COUNTS = {"exact": (0, {"method": "contrast"}), "paper": (0, {"method": "paper"})}


def design(name, d=2, references=(-1, 1 / 3), groups=None, **changes):
    usual, options = (DESIGNS | _EXACT_COUNTS)[name]
    variables = {f"v{j}": {"min": -1, "max": 1} for j in range(d)}
    settings = {"name": "trial", "epsilon": 1, "variables": variables} | options | changes
    if usual:
        settings["groups"] = {"column": "arm", "levels": list(range(groups or usual))}
    else:
        for variable, reference in zip(variables.values(), references[:d], strict=True):
            variable["reference"] = reference
    return Study.parse(settings)


def every_query(study, weights=None):
    """Each noisy kind that the study has, at ε = 1, with a spread along several directions."""
    directions = dict.fromkeys(w[: study.d] for w in _DIRECTIONS if any(w[: study.d]))
    kinds = rules.allowed(study)[study.exact_counts : 3 if study.keeps_incomplete else None]
    return [
        Query(kind.name, Fraction(1), weights, direction)
        for kind in kinds
        for direction in (directions if kind.name.endswith("spread") else [()])
        if kind.length(study)
    ]
