"""Small studies and layouts, and the summary that their rows must give."""

from pathlib import Path

import numpy as np

from dphot.privacy.summary import Summary
from dphot.study.definition import Study
from party.data.config import Layout
from party.data.read import summarise

BOUNDS = {"x": (-50, 5000), "y": (0, 100)}


def make_study(bounds=BOUNDS, column="g", levels=("a", "b")):
    variables = {name: {"min": low, "max": high} for name, (low, high) in bounds.items()}
    groups = {"column": column, "levels": list(levels)}
    return Study.parse({"name": "test", "epsilon": 1, "groups": groups, "variables": variables})


STUDY = make_study()

METHODS = {
    "contrast": {"method": "contrast", "counts": "private"},
    "drop": {"method": "ranks"},
    "keep": {"method": "ranks", "incomplete": "keep"},
}


def private_study(method, **changes):
    return STUDY.changed(**METHODS[method], **changes)


def make_layout(study=STUDY, variables=None, group=None, **data):
    return Layout.parse(
        {
            "data": data,
            "variables": {name: {} for name in study.variables} | (variables or {}),
            "groups": {study.groups.column: group or {}},
        }
    )


def read(path, study=STUDY, **settings):
    return summarise(study, make_layout(study, path=str(path), **settings), Path())


def vector(contribution):
    return contribution.summary.to_vector().tolist()


def expected(first, second, study=STUDY):
    """The vector of two groups' complete rows, from numbers that no reader has touched."""
    groups = (np.array(rows, float).reshape(-1, study.d) for rows in (first, second))
    return Summary.of(*groups, study.variables.values()).to_vector().tolist()


def account(contribution):
    """Everything that a contribution says, in a form that compares."""
    return vars(contribution) | {"summary": vector(contribution)}


def t_squared(summary):
    (n1, n2), (first, second) = summary.n, summary.groups
    pooled = ((n1 - 1) * first.covariance() + (n2 - 1) * second.covariance()) / (n1 + n2 - 2)
    difference = first.mean() - second.mean()
    return n1 * n2 / (n1 + n2) * difference @ np.linalg.solve(pooled, difference)
