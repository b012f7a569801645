"""Comparing what the two versions print. Today's may add keys, and never lose one."""

import pytest


def assert_holds(today, old, where="output", rel=0):
    """Every value of `old` is in `today`, in the same place."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in today, f"{where} has lost {key!r}"
            assert_holds(today[key], value, f"{where}.{key}", rel)
    elif isinstance(old, list):
        assert len(today) == len(old), where
        for index, pair in enumerate(zip(today, old, strict=True)):
            assert_holds(*pair, f"{where}[{index}]", rel)
    elif isinstance(old, float):
        assert today == pytest.approx(old, rel=rel, abs=rel), where
    else:
        assert (type(today), today) == (type(old), old), where


def shape(value, where=""):
    """Each place in a JSON value, with the type found there. A list's items share a place."""
    kind = "number" if type(value) in (int, float) else type(value).__name__
    places = {f"{where}: {kind}"}
    if isinstance(value, dict):
        return places.union(*(shape(item, f"{where}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return places.union(*(shape(item, f"{where}[]") for item in value))
    return places


def assert_keeps_keys(today, old):
    assert sorted(shape(old) - shape(today)) == []


def without_version(result):
    """A result that is computed anew names the version that computed it."""
    return {key: value for key, value in result.items() if key != "version"}
