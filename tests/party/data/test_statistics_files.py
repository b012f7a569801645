import gzip
import struct
from functools import partial
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from dphot.errors import InputError
from party.data.files import batch
from tests.party.data.helpers import expected, read, vector

ROWS = expected([1.5, 2], [3, 4])
FRAME = pd.DataFrame({"g": ["a", "b"], "x": [1.5, 3], "y": [2, 4]})
ACCENT = {"group": {"labels": {"a": "mä"}}}
SAVERS = {
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "old dta": partial(pyreadstat.write_dta, version=12),
    "xpt": pyreadstat.write_xport,
    "por": pyreadstat.write_por,
}
PLACES = {
    "cell": ({"note": "QQQQ"}, {}),
    "name": ({"nQQQQ": 1}, {}),
    "label": ({"NOTE": 1}, {"column_labels": {"NOTE": "QQQQ"}}),
    "file label": ({}, {"file_label": "QQQQ"}),
    "value label": ({"note": 1}, {"variable_value_labels": {"note": {1: "QQQQ"}}}),
    "note": ({}, {"note": "QQQQ"}),
}
ABSENT = {"xpt": ("value label", "note"), "por": ("value label", "note")}
ABSENT |= {"dta": ("note",), "old dta": ("note",)}


def patch(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


@pytest.mark.parametrize(
    ("kind", "place"), [(k, p) for k in SAVERS for p in PLACES if p not in ABSENT.get(k, ())]
)
def test_a_bad_byte_outside_the_used_columns_does_no_harm(tmp_path, kind, place):
    columns, options = PLACES[place]
    label = {"por": b"a  ", "old dta": b"m\xe4\0"}.get(kind, "mä".encode())
    SAVERS[kind](FRAME.assign(g=["ZQZ", "b"], **columns), path := tmp_path / "north", **options)
    patch(patch(path, b"QQQQ", b"Q\x81\xe4Q"), b"ZQZ", label)
    assert vector(read(path, **({} if kind == "por" else ACCENT))) == ROWS


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_bad_byte_in_a_stata_note_does_no_harm(tmp_path, version):
    FRAME.to_stata(path := tmp_path / "north", version=version, write_index=False)
    width = 129 if version == 118 else 33
    note = b"_dta".ljust(width, b"\0") + b"note1".ljust(width, b"\0") + b"caf\xe9 \x81\0"
    size, content = len(note).to_bytes(4, "little"), path.read_bytes()
    if version == 114:
        at = 109 + 3 * (1 + 33 + 2 + 49 + 33 + 81) + 2
        path.write_bytes(content[:at] + b"\1" + size + note + content[at:])
    else:
        # The map states where each later part starts.
        at, added = content.index(b"<map>") + 5, b"<ch>" + size + note + b"</ch>"
        starts = [int.from_bytes(content[at + 8 * i :][:8], "little") for i in range(9, 14)]
        moved = b"".join((start + len(added)).to_bytes(8, "little") for start in starts)
        path.write_bytes(content[: at + 72] + moved + content[at + 112 :])
        patch(path, b"<characteristics>", b"<characteristics>" + added)
    assert vector(read(path)) == ROWS


@pytest.mark.parametrize("strl", [[], ["g"]])
def test_stata_labels_survive_a_bad_name_of_another_label_set(tmp_path, strl):
    frame = FRAME.assign(g=["mä", "b"], nQQQQ=pd.Categorical(["u", "v"]), memo="QQQQ")
    frame.to_stata(path := tmp_path / "north", version=118, convert_strl=[*strl, "memo"])
    patch(path, b"QQQQ", b"Q\x81\xe4Q")
    for settings in ({}, {"encoding": "utf-8"}):
        assert vector(read(path, **ACCENT, **settings)) == ROWS


def test_accents_in_used_names_and_value_labels_survive(tmp_path):
    frame = FRAME.assign(g=[1, 2], note="x").rename(columns={"x": "Körpergröße"})
    pyreadstat.write_sav(
        frame,
        path := tmp_path / "north",
        column_labels={"note": "QQQQ"},
        variable_value_labels={"g": {1: "mä", 2: "b"}},
    )
    patch(path, b"QQQQ", b"Q\x81\xe4Q")
    assert vector(read(path, variables={"x": {"column": "Körpergröße"}}, **ACCENT)) == ROWS
    with pytest.raises(InputError, match=r'value labels of "g": .* broken character'):
        read(patch(path, "mä".encode(), b"m\xe4x"), variables={"x": {"column": "Körpergröße"}})


def test_a_bad_byte_in_one_cell_leaves_the_other_rows_as_they_are(tmp_path):
    frame = pd.concat([FRAME, FRAME[:1]]).assign(g=["mä", "b", "QQQQ"])
    pyreadstat.write_xport(frame, path := tmp_path / "north")
    assert vector(read(patch(path, b"QQQQ", b"Q\xe4QQ"), **ACCENT)) == ROWS


def test_a_broken_character_in_where_is_refused(tmp_path):
    pyreadstat.write_sav(FRAME.assign(site=["n", "QQQQ"]), path := tmp_path / "north")
    with pytest.raises(InputError, match=r'row 2, column "site": .* broken character'):
        read(patch(path, b"QQQQ", b"Q\xe4QQ"), where={"column": "site", "value": "n"})


@pytest.mark.parametrize("kind", ["sav", "dta", "xpt"])
@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "cp850", "mac_roman", "utf_8"])
def test_an_encoding_goes_by_any_name_that_python_knows(tmp_path, kind, encoding):
    label = "mä".encode(encoding)
    SAVERS[kind](FRAME.assign(g=["ZQZ", "b"]), path := tmp_path / "north")
    assert vector(read(patch(path, b"ZQZ", label.ljust(3)), encoding=encoding, **ACCENT)) == ROWS


@pytest.mark.parametrize(("kind", "form"), [("sav", "DATE11"), ("dta", "%td"), ("xpt", "DATE9")])
def test_an_unused_date_may_be_out_of_range(tmp_path, kind, form):
    frame = FRAME.assign(seen=9e13)[["seen", *FRAME]]
    SAVERS[kind](frame, path := tmp_path / "north", variable_format={"seen": form})
    assert vector(read(path)) == ROWS


@pytest.mark.filterwarnings("ignore:column .* is duplicated")
def test_a_used_name_that_stands_twice_is_refused(tmp_path):
    pyreadstat.write_xport(FRAME.assign(QQQQ=1), path := tmp_path / "n", file_format_version=5)
    with pytest.raises(InputError, match='two columns are called "x"'):
        read(patch(path, b"QQQQ", b"x   "))


def test_a_portable_file_gives_exact_numbers(tmp_path):
    pyreadstat.write_por(FRAME.assign(x=[70.1, 1234.567]), path := tmp_path / "north")
    assert vector(read(path)) == expected([70.1, 2], [1234.567, 4])


def test_a_portable_file_has_value_labels_and_missing_values(tmp_path):
    frame = pd.DataFrame({"g": [1, 2, 2], "x": [1.5, 3, 9], "y": [2, 4, 6], "n": 1})
    pyreadstat.write_por(frame, path := tmp_path / "north")
    content = path.read_bytes().replace(b"\r\n", b"")
    content = content.replace(b"70/1/Y", b"89/70/1/Y")
    labels = b"D1/1/G2/1/1/a2/1/b" + b"D1/1/N1/1/2/\x81\xe4"
    content = content.replace(b"/F1/", b"/" + labels + b"F1/")
    path.write_bytes(b"".join(content[at : at + 80] + b"\n" for at in range(0, len(content), 80)))
    assert vector(read(path)) == ROWS
    with pytest.raises(InputError, match=r"broken character.*save the data as \.sav"):
        read(patch(path, b"1/a2/", b"1/\xe42/"))


@pytest.fixture
def sas(write):
    """A data set whose g is 1 and 2 in the format ARM, and the catalog that calls them a and b."""
    names = ("north.sas7bdat", "formats.sas7bcat")
    packed = {name: (Path(__file__).parent / f"{name}.gz").read_bytes() for name in names}
    return [write(gzip.decompress(content), name) for name, content in packed.items()]


@pytest.mark.parametrize(("name", "digits"), [(b"ARM", 0), (b"arm", 2)])
def test_a_sas_format_with_a_width_keeps_its_labels(sas, name, digits):
    content = bytearray(patch(sas[0], b"ARM", name).read_bytes())
    at = content.rindex(b"\xfe\xfb" + b"\xff" * 6) + 24
    content[at : at + 4] = bytes([8, 0, digits, 0])
    sas[0].write_bytes(content)
    assert "8" in pyreadstat.read_sas7bdat(sas[0])[1].variable_to_label["g"]
    assert vector(read(sas[0])) == expected([1.234, 2], [3, 4])


def test_a_sas_character_format_with_a_width_keeps_its_labels(sas):
    data, catalog = (bytearray(patch(path, b"ARM", b"$A ").read_bytes()) for path in sas)
    data[data.rindex(b"\xfe\xfb" + b"\xff" * 6) + 24] = 8  # the format's width
    data[data.index(b"\xfc" + b"\xff" * 7) + 30] = 2  # the column holds text
    for code, x, text in ((1, 1.234, b"M"), (2, 3, b"F")):
        at = data.index(struct.pack("<2d", code, x))
        data[at : at + 8] = text.ljust(8)
        at = catalog.index(struct.pack(">d", -code))
        catalog[at : at + 8] = text.ljust(8)
    for path, content in zip(sas, (data, catalog), strict=True):
        path.write_bytes(content)
    assert pyreadstat.read_sas7bdat(sas[0])[1].variable_to_label["g"].rstrip(".") == "$A8"
    assert vector(read(sas[0])) == expected([1.234, 2], [3, 4])


def test_a_bad_byte_in_a_sas_data_set_does_no_harm(sas):
    content = bytearray(sas[0].read_bytes())
    content[92:96] = b"Q\x81\xe4Q"  # the name of the data set
    sas[0].write_bytes(content)
    assert vector(read(sas[0])) == expected([1.234, 2], [3, 4])


@pytest.fixture
def labelled(tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "BATCH_CELLS", 6)

    def contribution(values, labels, save=pyreadstat.write_sav, **settings):
        frame = pd.DataFrame({"g": ["a"] + ["b"] * (len(values) - 1), "x": values, "y": 2})
        save(frame, path := tmp_path / "north", variable_value_labels={"x": labels})
        return read(path, **settings)

    return contribution


def warned(contribution):
    return [text.split('"')[3] for text in contribution.warnings if "is labelled" in text]


SCALE = dict(enumerate(["never", "rarely", "sometimes", "often", "always"], 1))


@pytest.mark.parametrize("label", ["unknown", "Refused", "Don’t know", "k.A.", "weiß nicht", "N/A"])
def test_a_scale_warns_only_of_its_missing_codes(labelled, label):
    assert warned(labelled([6, 1, 2, 3, 5], SCALE | {6: label, 7: "missing"})) == [label]


@pytest.mark.parametrize(
    ("values", "labels", "found"),
    [
        ([90, 90, 71, 85], {90: "90 or older"}, ["90 or older"]),
        ([-9, 50, 60, 999], {-9: "lost", 999: "other"}, ["lost", "other"]),
        ([0, 3, 7, 10], {0: "no pain", 10: "worst pain"}, []),
        ([1, 2, 5, 6], SCALE, []),
        ([50, 60], {99: "unknown"}, []),
    ],
)
def test_a_few_labels_among_measurements_are_pointed_out(labelled, values, labels, found):
    assert warned(labelled(values, labels, pyreadstat.write_dta)) == found


def test_a_labelled_code_is_listed_by_code_or_by_label(labelled):
    read_with = partial(labelled, [80, 99, 95], {99: "Unknown"})
    assert 'has the value 99, which is labelled "Unknown"' in read_with().warnings[0]
    for own, second in [
        ({"missing": [99]}, [95, 2]),
        ({"missing": ["unknown"]}, [95, 2]),
        ({"counts_as": {"99": 90}}, [90, 2, 95, 2]),
        ({"counts_as": {"unknown": 90}}, [90, 2, 95, 2]),
    ]:
        found = read_with(variables={"x": own})
        assert (vector(found), warned(found)) == (expected([80, 2], second), [])


def test_a_labelled_code_in_another_sites_row_is_no_concern(labelled):
    found = labelled([80, 99], {99: "unknown"}, where={"column": "g", "value": "a"})
    assert not warned(found)
