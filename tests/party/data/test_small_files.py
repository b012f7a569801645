"""A small text file is read without polars, and must give just what it gives with polars."""

import random

import numpy as np
import pytest

from dphot.errors import InputError
from party.data.files import ahead, delimited
from party.data.files.series import SeriesTexts
from party.data.files.texts import ListTexts
from tests.party.data.helpers import account, expected, read
from tests.party.data.test_edges import READ

NUMBERS = (
    *("1", "-0", "+7", "007", "12.5", "1.", ".5", "1e3", "1E-2", "9.000", "1.234", "99"),
    *("1,5", "1,234", "1.234,5", "1,234.5", "1 234", "1_0", "0x1f", "inf", "nan", "NA", "", "."),
    *(" 3 ", "\xa04\u3000", "\x1f5", "٣", "<2", "5 kg", "12O", "−4", "1e", "--1"),
)
IDS = (
    *("7", "07", "+7", "7.0", "7 ", "-0", "0", "9" * 25),
    *("p1", "P1", "İ", "i", "ΑΣ", "ασ", "NA", ""),
)


@pytest.fixture
def both_ways(monkeypatch):
    """What a file gives as a small one, which must be what it gives as a large one."""

    def outcome(path, small, settings):
        monkeypatch.setattr(delimited, "_is_small", lambda _: small)
        monkeypatch.setattr(ahead, "_is_one_block", lambda _: small)
        try:
            return account(read(path, **settings))
        except InputError as error:
            return str(error)

    def compare(path, **settings):
        found = outcome(path, True, settings)
        assert found == outcome(path, False, settings), path.read_bytes()
        return found

    return compare


@pytest.mark.parametrize(
    "cells",
    [
        (*NUMBERS, *IDS, "1e999"),
        ("a", "", "a", "b"),
        ("1", "-02", "+3"),
        ("1.", "", "-.5e1"),
        ("2", "1e", "."),
        (),
    ],
)
def test_a_list_and_a_series_do_the_same(cells):
    def facts(texts):
        bare = texts.stripped()
        numbers = np.array([bare.numbers(mark) for mark in ".,"])
        keys = texts.id_keys()
        return [
            [bare[i] for i in range(len(bare))],
            [keys[i] for i in range(len(keys))],
            (keys.hashes()[:, None] == keys.hashes()).tolist(),
            np.where(np.isfinite(numbers), numbers, None).tolist(),
            texts.among(["", "1"]).tolist(),
            texts.matches("^[0-9]+[.]").tolist(),
            texts.coded[0],
            texts.coded[1].tolist(),
            texts.take(np.arange(len(texts))[::-2]).coded[0],
        ]

    assert facts(ListTexts(cells)) == facts(SeriesTexts.of(cells))


def test_odd_cells_give_the_same_sums_warnings_and_refusals(write, both_ways):
    rng, refused = random.Random(0), 0
    for _ in range(90):
        mark, odd = rng.choice(",;"), rng.sample(NUMBERS, 2)
        usual = rng.choice([("3", "40"), ("3.25", "40"), ("3,25", "40")])
        rows = [
            [
                rng.choice(IDS) if rng.random() < 0.15 else f"n{n}",
                rng.choice(["a", "b", " A", "c", ""]),
                *(rng.choice(odd if rng.random() < 0.15 else usual) for _ in "xy"),
            ]
            for n in range(8)
        ]
        lines = [mark.join(f'"{c}"' if mark in c else c for c in row) for row in rows]
        path = write("\n".join([mark.join(["id", *"gxy"]), *lines]))
        settings = rng.choice([{}, {"id": "id"}, {"missing": [9, 99]}, {"below_limit": "half"}])
        refused += isinstance(both_ways(path, **settings), str)
    assert 15 < refused < 75


@pytest.mark.slow
def test_the_same_rows_are_skipped_around_the_table(write, both_ways):
    for content, skipped in READ.values():
        assert len(both_ways(write(content))["skipped"]) == skipped


def test_a_repeated_id_is_found_across_the_parts_of_a_small_file(write, both_ways):
    # The row of units and skip_last each cut the file in two.
    rows = "".join(f"{n},a,1,2\n" for n in range(1, 60))
    path = write(f"id,g,x,y\n,,kg,cm\n{rows}01,b,1,2\nend\n")
    assert 'repeats the id "01" of line 3' in both_ways(path, id="id", skip_last=1)


@pytest.mark.parametrize(
    ("cell", "variable", "value"),
    [
        ("NaN", {"counts_as": {"NaN": 5}}, 5),
        ("inf", {"counts_as": {"inf": 50}}, 50),
        ("Inf", {"missing": ["inf"]}, None),
        ("-nan", {}, None),
    ],
)
def test_a_word_that_polars_takes_for_a_number_has_one_meaning(
    write, both_ways, cell, variable, value
):
    path = write(f"g,x,y\na,1.25,2\nb,3.5,4\nb,{cell},6\n")
    second = [(3.5, 4), (value, 6)] if value else [(3.5, 4)]
    assert both_ways(path, variables={"x": variable})["summary"] == expected([(1.25, 2)], second)


@pytest.mark.parametrize(
    "row", ["MEDİAN:,b,5,6", "Medıan:,b,5,6", "\x1cMean,b,5,6", "Total\x1f1,b,5,6", "* ²²,,,"]
)
def test_letters_and_spaces_that_only_python_knows_do_not_change_a_row(write, both_ways, row):
    found = both_ways(write(f"id,g,x,y\n1,a,1,2\n{row}\n2,b,3,4\n"))
    assert (found["n"], len(found["skipped"])) == ((1, 1), 1)
