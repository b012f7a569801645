"""Descriptions, several groups, one sample and pairs: every source gives what memory gives."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from dphot.errors import InputError
from dphot.privacy.site_summary import subtract, summarise_rows
from dphot.study import limits
from dphot.study.definition import Study
from party.data.config import Layout
from party.data.read import summarise
from tests.party.data.helpers import METHODS, account, vector

DESCRIBE = {"method": "describe"}
VARIABLES = {
    "after": {"minus": "before", "min": -6, "max": 6},
    "before": {"minus": "start", "min": -9, "max": 0},
    "x": {"min": 0, "max": 20},
    "died": {"unit": "yes/no", "minus": "ill"},
}
REFERENCES = {"after": 1, "before": -2, "x": 7, "died": 0}
INCLUDE = {"include": {"age": {"min": 30}}}
RULES = INCLUDE | {"strata": {"sex": {"levels": ["f", "m"]}, "age": {"cuts": [50]}}}
ANSWERS = {"yes": ["dead", "1"], "no": ["home"], "missing": [9]}
OFFERED = {
    "variables": {
        "after": {"factor": 0.1, "offset": 1},
        "before": {"factor": -2, "missing": [999]},
        "start": {},
        "x": {"offset": 2},
        "died": ANSWERS,
        "ill": ANSWERS,
        "age": {},
    },
    "groups": {"g": {}, "sex": {}},
}


def design(settings, levels="", variables=VARIABLES, **more):
    if levels:
        more["groups"] = {"column": "g", "levels": list(levels)}
    elif settings != DESCRIBE:
        variables = {n: {"reference": REFERENCES.get(n, 0)} | v for n, v in variables.items()}
    return Study.parse({"name": "test", "epsilon": 1, "variables": variables} | settings | more)


# Nobody is in the level z.
DESIGNS = {
    "count": design(DESCRIBE, variables={}),
    "count-included": design(DESCRIBE, variables={}, **INCLUDE),
    "count-groups": design(DESCRIBE, "abz", {}),
    "describe": design(DESCRIBE),
    "describe-1": design(DESCRIBE, "b"),
    "describe-10": design(DESCRIBE, "abcdzefghi", **INCLUDE),
    "paper-one": design({}),
    "paper-2": design({}, "ab"),
    "exact-one": design({"method": "contrast"}),
    **{f"{name}-one": design(METHODS[name], **INCLUDE) for name in METHODS},
    **{f"{name}-2": design(METHODS[name], "ba", **RULES) for name in METHODS},
    **{f"{name}-4": design(METHODS[name], "bzia", **RULES) for name in METHODS},
    "drop-10": design(METHODS["drop"], "abcdefghiz"),
}


def contribute(keys, study, **tables):
    return summarise(study, Layout.parse({"data": keys} | OFFERED | tables), Path())


def patients(n=300):
    """The stored columns, and the values that they stand for in the study's units."""
    rng = np.random.default_rng(0)

    def some(values):
        return np.where(rng.random(n) < 0.15, math.nan, rng.choice(values, n))

    stored = {
        "site": rng.choice(["n", "s"], n, p=[0.9, 0.1]),
        "g": rng.choice([*"aaaaaabbbbcdefghi", "other", ""], n),
        "sex": rng.choice(["f", "f", "m", "m", "?"], n),
        "age": some([20, 30, 49, 50, 70]),
        "after": some([0, 3, 20, 40, 47, 120]),
        "before": some([0, -0.5, -1, -2, -2, 999]),
        "start": some([2, 4, 6.5]),
        "x": some([-9, 1, 5, 5.25, 30]),
        "died": rng.choice(["Dead ", "1.0", "home", "home", "9", ""], n),
        "ill": rng.choice(["dead", "home", "home", "HOME", "NA"], n),
    }
    for name in ("after", "before", "start", "x"):
        stored[name][:20] = math.nan
    stored["died"][:20] = ""
    meanings = {"Dead ": 1, "dead": 1, "1.0": 1, "home": 0, "HOME": 0}
    died, ill = (np.array([meanings.get(c, math.nan) for c in stored[k]]) for k in ("died", "ill"))
    before = np.where(stored["before"] == 999, math.nan, stored["before"] * -2)
    after = stored["after"] * 0.1 + 1
    tested = [after - before, before - stored["start"], stored["x"] + 2, died - ill]
    return stored, np.column_stack(tested)


@pytest.mark.parametrize("name", DESIGNS)
def test_every_source_gives_the_summary_and_the_account_of_the_same_rows(table, name):
    study, (stored, values) = DESIGNS[name], patients()
    values = values[:, : study.d]
    own = {"where": {"column": "site", "value": "n"}}
    found = contribute(table(**stored) | own, study)

    level = stored["g"] if study.groups else np.full(len(values), "all")
    eligible = (stored["site"] == "n") & np.isin(level, study.levels)
    stratum = np.zeros(len(values), int)
    if study.include:
        eligible &= stored["age"] >= 30
    if study.strata:
        eligible &= stored["sex"] != "?"
        stratum = 2 * (stored["sex"] == "m") + (stored["age"] >= 50)
    strata = [
        [values[eligible & (stratum == s) & (level == k)] for k in study.levels] for s in range(4)
    ]
    assert vector(found) == summarise_rows(study, strata).to_vector().tolist()

    absent = np.isnan(values)
    lacking = absent.all(axis=1) if study.keeps_incomplete else absent.any(axis=1)
    used = eligible if study.describes else eligible & ~lacking
    groups = [used & (level == k) for k in study.levels]
    assert used.any()
    assert found.n == tuple(map(np.sum, groups))
    assert found.strata == {
        s: tuple(np.sum(rows & (stratum == s)) for rows in groups) for s in set(stratum[used])
    }
    assert (found.rows, found.incomplete) == (len(values), np.sum(eligible & ~used))
    assert bool(found.label_rows) == bool(study.groups)
    for (key, variable), column in zip(study.variables.items(), values.T, strict=True):
        present = [column[rows & ~np.isnan(column)] for rows in groups]
        assert found.present[key] == tuple(map(len, present))
        assert found.missing[key] == np.sum(eligible & np.isnan(column))
        if study.method == "ranks":
            assert (found.clipped[key], set(found.means[key])) == (0, {None})
            continue
        low, high = variable.min, variable.max
        assert found.clipped[key] == np.sum(used & ((column < low) | (column > high)))
        means = [part.clip(low, high).mean() if len(part) else None for part in present]
        assert found.means[key] == pytest.approx(means, abs=1e-3)


@pytest.mark.parametrize("factor", [1, -1e100, 1e-100])
def test_no_pair_of_values_overflows_or_underflows(table, factor):
    sizes = [0, 5e-324, 2.5e-224, 1e-300, 1, 1e200, 1.1e200, 1e300, 1.1e300, 1.7e308]
    signed = [sign * size for size in sizes for sign in (1, -1)]
    after, before = np.array(list(itertools.product(signed, signed))).T
    g = np.resize(list("abc"), len(after))
    keys = table(g=g, after=after, before=before)
    offered = {name: {"factor": factor} for name in ("after", "before")}
    for settings, levels, low, high in [
        (DESCRIBE, "", 0, 1e-50),
        ({}, "", -1e50, 0),
        (METHODS["drop"], "", -1, 1),
        (METHODS["drop"], "abc", -1, 1),
    ]:
        variables = {"after": {"minus": "before", "min": low, "max": high, "reference": 0}}
        if levels or settings == DESCRIBE:
            del variables["after"]["reference"]
        study = design(settings, levels, variables)
        with np.errstate(over="ignore"):
            values = subtract(study, after * factor, before * factor)[:, None]
        truth = summarise_rows(study, [[values[g == k] for k in levels] or [values]])
        assert vector(contribute(keys, study, variables=offered)) == truth.to_vector().tolist()


@pytest.mark.parametrize("levels", ["", "ab"])
def test_changes_that_are_equal_in_decimals_tie_under_ranks(table, levels):
    before = np.arange(550, 1190) / 100
    g = np.where(before < 8, "a", "b")
    keys = table(g=g, after=np.rint(1000 * before + 100), before=before)
    change = {"minus": "before"} | ({} if levels else {"reference": 0.1})
    study = design(METHODS["drop"], levels, {"after": change})
    summary = contribute(keys, study, variables={"after": {"factor": 0.001}, "before": {}}).summary
    assert summary.weights[0] >= 250 and (summary.terms[0], summary.untied[0]) == (0, 0)


def test_cautions_tell_a_difference_from_its_operands(table):
    def warnings(after, before):
        variables = {"after": {"minus": "before", "min": -10, "max": 10}}
        keys, offered = table(after=after, before=before), {"after": {}, "before": {}}
        return contribute(keys, design(DESCRIBE, "", variables), variables=offered).warnings

    # 99 is far beyond the difference's bounds, and is a pressure like any other.
    assert warnings([99, 110, 160], [101, 110, 155]) == ()
    (code, clipped) = warnings([120] * 32, [125, 999] + [math.nan] * 30)
    assert {code.partition(" rows")[0], clipped.partition(" rows")[0]} == {
        '"before" is 999 in 1 of 32',
        '"after − before" is outside -10 to 10 in 1 of 2',
    }


PAIR = {"after": {"minus": "before"}}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (design(METHODS["drop"], "ab", {"died": {}}), 'groups rows by "g" and tests "died"'),
        (
            design(DESCRIBE, "a", {"x": {"minus": "died", "min": 0, "max": 1}}),
            'groups rows by "g" and tests "died"',
        ),
        (
            design(METHODS["drop"], "", {"x": {"minus": "died"}}, include={"g": {"levels": ["a"]}}),
            'chooses rows by "g" and tests "died"',
        ),
        (design(METHODS["drop"], "", PAIR, **INCLUDE), 'chooses rows by "age" and tests "before"'),
        (design(METHODS["drop"], "", {"age": {"minus": "before"}}), "both are the column"),
        (design(METHODS["drop"], "ab", {"x": {"minus": "before"}}), None),
        (design(METHODS["drop"], "", {"x": {"unit": "lb", "minus": "before"}}), 'in "lb"'),
        (design(METHODS["drop"], "", {"before": {"unit": "lb"}}), 'in "lb"'),
        (design(METHODS["drop"], "ab", {"after": {"minus": "age"}}), None),
        (design(METHODS["drop"], "ab", {"before": {"minus": "pounds"}}), 'in "lb" and "kg"'),
        (design(METHODS["drop"], "", {"x": {"minus": "other"}}), 'does not list "other"'),
    ],
)
def test_what_cannot_be_tested_is_refused_before_the_data_is_opened(study, message):
    offered = {
        "died": ANSWERS | {"column": "G"},
        "x": {},
        "after": {"unit": "KG"},
        "before": {"unit": "kg"},
        "age": {"column": "Before", "unit": "kg"},
        "pounds": {"unit": "lb"},
    }
    with pytest.raises(InputError, match=message or "unread.csv: cannot be read"):
        contribute({"path": "unread.csv"}, study, variables=offered)


def test_signs_hold_no_rows_and_so_have_no_limit_of_their_own(table, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RANKED", 1)
    assert contribute(table(x=[1, 9]), design(METHODS["drop"], "", {"x": {}})).n == (2,)


@pytest.mark.slow
def test_a_database_takes_the_most_pairs_and_rules(database, write):
    rng, d = np.random.default_rng(1), limits.MAX_VARIABLES
    ranges = [f"r{j}" for j in range(limits.MAX_RULES)]
    study = design(
        DESCRIBE,
        variables={f"a{j}": {"minus": f"b{j}", "min": -2, "max": 2} for j in range(d)},
        include={name: {"min": 0} for name in ranges},
    )
    names = [*study.measured, *ranges]
    rows = rng.integers(0, 4, (5, len(names))).tolist()
    layout = Layout.for_file(write("\n".join(",".join(map(str, r)) for r in [names, *rows])), study)
    name = database.create(dict.fromkeys(names, "INTEGER"), rows)
    found = summarise(study, layout.with_data(path=None, table=name, **database.keys), Path())
    assert account(found) == account(summarise(study, layout, Path()))
    assert found.n == (5,)
