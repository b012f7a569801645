import decimal
import uuid

import pytest

from dphot.errors import InputError
from party.data.files import batch
from tests.party.data.helpers import expected, read, vector

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

USED = {"g": ["a", "b", "b"], "x": [1.5, 3, 5], "y": [2, 4, 6]}
ROWS = expected([1.5, 2], [3, 4, 5, 6])
ZONED = pa.array([1, 2, 3], pa.timestamp("us", "+05:30"))
UNUSED = {
    "offset": ZONED,
    "unknown zone": pa.array([1, 2, 3], pa.timestamp("us", "India Standard Time")),
    "struct": pa.StructArray.from_arrays([ZONED, pa.array([[1], [], None])], ["at", "x"]),
    "list view": pa.array([[1], [2], []], pa.list_view(pa.int8())),
    "wide decimal": pa.array([decimal.Decimal(1)] * 3, pa.decimal256(60, 2)),
    "far date": pa.array([2**31 - 1] * 3, pa.date32()),
    "bad text": pa.array([b"\xff"] * 3).view(pa.string()),
    "duration": pa.array([1, 2, 3], pa.duration("s")),
}


@pytest.fixture
def save(tmp_path):
    def save(*extra, used=USED, **options):
        names, columns = zip(*extra, *used.items(), strict=True)
        table = pa.Table.from_arrays([pa.array(column) for column in columns], list(names))
        pq.write_table(table, path := tmp_path / "north.parquet", **options)
        return path

    return save


@pytest.mark.parametrize("kind", UNUSED)
def test_an_unused_column_may_have_any_type(save, capfd, kind):
    assert vector(read(save(("other", UNUSED[kind])))) == ROWS
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"row_group_size": 2, "compression": "zstd"},
        {"use_dictionary": False, "data_page_version": "2.0", "write_page_index": True},
        {"use_deprecated_int96_timestamps": True, "compression": "none"},
    ],
)
def test_rows_keep_their_numbers_beside_such_a_column(save, monkeypatch, options):
    monkeypatch.setattr(batch, "BATCH_CELLS", 3)
    assert vector(read(save(("at", ZONED), **options))) == ROWS
    with pytest.raises(InputError, match='row 3, column "y"'):
        read(save(("at", ZONED), used=USED | {"y": ["2", "4", "z"]}, **options))


def test_unused_names_may_repeat_or_hold_a_bad_byte(save):
    assert vector(read(save(("note", [1, 2, 3]), ("note", [1, 2, 3])))) == ROWS
    path = save(("no#e", [1, 2, 3]))
    path.write_bytes(path.read_bytes().replace(b"no#e", b"no\xffe"))
    assert vector(read(path)) == ROWS
    with pytest.raises(InputError, match='both called "x"'):
        read(save(("x", [1, 2, 3])))


def test_a_duration_is_never_read_as_its_ticks(save):
    with pytest.raises(InputError, match='column "y": holds Duration values'):
        read(save(("at", ZONED), used=USED | {"y": UNUSED["duration"]}))


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16), pa.binary()])
@pytest.mark.parametrize("extra", [[], [("at", ZONED)]])
def test_binary_ids_are_compared_byte_for_byte(save, kind, extra):
    ids = [uuid.UUID(int=number).bytes for number in (ord("A"), ord("a"), 2**128 - 1)]
    assert vector(read(save(("id", pa.array(ids, kind)), *extra), id="id")) == ROWS
    with pytest.raises(InputError, match=r'row 3, column "id": repeats the id "(0x)?ffffffff'):
        read(save(("id", pa.array([ids[2], ids[0], ids[2]], kind)), *extra), id="id")


def test_binary_columns_of_text_are_text(save):
    used = USED | {"g": ["ä".encode(), b"b", b"b"], "x": [b"1.5", b"3", b"5"]}
    assert vector(read(save(used=used), group={"labels": {"a": "ä"}})) == ROWS
    with pytest.raises(InputError, match='repeats the id "P1"'):
        read(save(("id", [b"p1", b"\xff", b"P1"])), id="id")
