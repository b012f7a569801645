"""Output stays readable where its encoding lacks a symbol."""

import io
import json
import os
import subprocess
import sys

import pytest

from dphot.console.stand_ins import use_stand_ins, with_stand_ins
from dphot.console.tables import text_table
from dphot.console.terminal import note, say, say_json

SYMBOLS = "−–ε≤≥θχ²α±×·…─√∞≈≠⁻⁵₁₂Σ′°µ"


def written(monkeypatch, encoding, write):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2)]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        use_stand_ins()
        write()
    return [stream.detach().getvalue().decode(encoding) for stream in streams]


@pytest.mark.parametrize(
    ("encoding", "text", "shown"),
    [
        ("cp1252", "−2.9 ± 1 kg/m², ε ≤ 1", "-2.9 ± 1 kg/m², epsilon <= 1"),
        ("ascii", "−2.9 ± 1 kg/m², θ…", "-2.9 +/- 1 kg/m^2, theta..."),
        ("cp850", "10¹⁰ or 10⁻², n₁ – χ²", "10^10 or 10^-2, n_1 - chi²"),
        ("ascii", "sí ⇒ ναι", r"s\xed [rightwards double arrow] \u03bd\u03b1\u03b9"),
        ("utf-8", SYMBOLS, SYMBOLS),
    ],
)
def test_only_what_cannot_be_encoded_is_replaced(encoding, text, shown):
    assert with_stand_ins(text, encoding) == shown


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp850", "cp437", "cp932"])
def test_no_symbol_is_an_escape_on_either_stream(monkeypatch, encoding):
    text = " ".join(SYMBOLS)
    out, err = written(monkeypatch, encoding, lambda: (say(text), note(text), print(text)))
    assert out == 2 * err and "\\" not in out and "[" not in out and "?" not in out


def test_tables_stay_aligned(monkeypatch):
    rows = [["≤ 1", "−2.9"], ["10", "±3"]]
    out, _ = written(monkeypatch, "ascii", lambda: say(text_table(["ε", "θ"], rows, "lr")))
    assert out.splitlines() == ["epsilon   theta", "-" * 15, "<= 1       -2.9", "10         +/-3"]


def test_json_keeps_its_symbols(monkeypatch):
    out, _ = written(monkeypatch, "cp1252", lambda: say_json([SYMBOLS]))
    assert json.loads(out) == [SYMBOLS]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_commands_help_has_stand_ins_too(encoding):
    command = [sys.executable, "-m", "party", "init", "--help"]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert b"The epsilon for all" in shown
