"""A user's program, written against the first release's Python API. It prints what it saw.

Add to it, but never adapt it to a change in dphot: users' programs would break the same way.
"""

import inspect
import json
import pickle
import warnings
from dataclasses import asdict
from decimal import Decimal

import numpy as np
import pandas as pd

import dphot
from dphot import (
    Forecast,
    HotellingResult,
    InputError,
    Interval,
    Plan,
    Result,
    StudyWarning,
    __version__,
    hotelling_test,
    plan,
    private_test,
)

data = np.random.default_rng(0)
x, y = data.normal(31, 5, (600, 3)), data.normal(30, 5, (900, 3))
hospitals = tuple(data.choice(["north", "south", "west"], len(rows)) for rows in (x, y))
frames = [pd.DataFrame(rows, columns=["bmi", "hdl", "age"]) for rows in (x, y)]
STUDY = {"epsilon": 1, "bootstrap": 99, "variables": {"bmi": {"min": 15, "max": 55}}}


def read(value, names):
    return {name: getattr(value, name) for name in names.split()}


def read_classical(result):
    assert isinstance(result, HotellingResult)
    return read(result, "statistic pvalue df n")


def read_result(result):
    assert isinstance(result, Result)
    assert all(isinstance(row, Interval) for row in result.difference.values())
    assert Result.from_dict(result.to_dict()) == result == pickle.loads(pickle.dumps(result))
    assert result.version == __version__
    assert all(result.method in text for text in (str(result), repr(result), result._repr_html_()))
    return read(result, "study method epsilon alpha sites n statistic critical_value pvalue") | {
        **read(result, "reject private federated"),
        "spent": dict(result.spent),
        "difference": {k: read(row, "estimate low high") for k, row in result.difference.items()},
        "null_distribution": read(result.null_distribution, "edges counts"),
        "definition": read(result.definition, "name method bootstrap"),
        "means": None if result.means is None else result.means.tolist(),
        "covariances": None if result.covariances is None else result.covariances.tolist(),
        "to_dict": result.to_dict() | {"version": None},
    }


def read_plan(found):
    assert isinstance(found, Plan)
    assert all(isinstance(forecast, Forecast) for forecast in found.methods.values())
    assert all(isinstance(sentence, str) for sentence in found.advice)
    assert "contrast" in str(found)
    names = "reached n epsilon difference power power_error relative_error half_width runs"
    return read(found, "solve target_power") | {
        "methods": {name: read(forecast, names) for name, forecast in found.methods.items()},
        "definition": read(found.definition, "name"),
        "to_dict": found.to_dict() | {"advice": []},
    }


def seeded():
    contrast = {"bounds": (15, 55), "epsilon": 2, "method": "contrast", "bootstrap": 199}
    return {
        "defaults": private_test(x, y, (15, 55), 1, rng=1),
        "contrast defaults": private_test(x, y, (15, 55), 1, method="contrast", rng=2),
        "keywords": private_test(
            x=frames[0],
            y=frames[1],
            bounds=[(15, 55), (10, 50), (0, 90)],
            epsilon=Decimal("0.5"),
            method="paper",
            alpha=0.1,
            bootstrap=199,
            calibration="bootstrap",
            covariance="unequal",
            rng=np.random.default_rng(3),
        ),
        "one variable": private_test(x[:, :1].tolist(), y[:, :1].tolist(), **contrast, rng=4),
        "sites": private_test(x, y, **contrast, noise="sites", colluders=2, sites=hospitals, rng=5),
        "within-site": private_test(x, y, **contrast, design="within-site", sites=hospitals, rng=6),
    }


def plans():
    return {
        "power": plan(STUDY, mean=29, sd=6, difference=2, patients=200, runs=20, rng=0),
        "patients": plan(
            study=STUDY,
            mean={"bmi": 29},
            sd=[6],
            correlation=0.0,
            difference=3,
            ratio=2,
            power=0.7,
            solve="patients",
            bounded=True,
            runs=20,
            plot=None,
            rng=np.random.default_rng(0),
            workers=1,
            progress=False,
        ),
    }


def complaints(call):
    """The public kinds of error and warning that a call gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            call()
        except InputError as error:
            return {"ValueError": isinstance(error, ValueError)}
    return {"StudyWarning": any(issubclass(w.category, StudyWarning) for w in caught)}


def parameters(function):
    return {
        p.name: {
            "position": index if p.kind is p.POSITIONAL_OR_KEYWORD else None,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for index, p in enumerate(inspect.signature(function).parameters.values())
    }


forecasts = {name: read_plan(found) for name, found in plans().items()}
called = (hotelling_test, private_test, plan, Interval, HotellingResult, Forecast, Plan, Result)
seen = {
    "names": dphot.__all__,
    "parameters": {function.__name__: parameters(function) for function in called},
    "numbers": {
        "classical": read_classical(hotelling_test(x, y)),
        "classical frames": read_classical(hotelling_test(y=frames[1], x=frames[0])),
        "private": {name: read_result(result) for name, result in seeded().items()},
        "interval": asdict(Interval(1.0, 0.0, 2.0)),
        "power without privacy": forecasts["power"]["methods"]["no privacy"]["power"],
    },
    "complaints": {
        "no ε": complaints(lambda: private_test(x, y, (15, 55), 0)),
        "other columns": complaints(lambda: hotelling_test(x, y[:, :2])),
        "usual": complaints(lambda: private_test(x, y, (15, 55), 1, bootstrap=99)),
        "large ε": complaints(lambda: private_test(x, y, (15, 55), 11, bootstrap=99)),
        "χ²": complaints(lambda: private_test(x, y, (15, 55), 1, calibration="asymptotic")),
    },
    "unseeded": read_result(private_test(x, y, (15, 55), 1, bootstrap=99)),
    "plans": forecasts,
}
print(json.dumps(seen))
