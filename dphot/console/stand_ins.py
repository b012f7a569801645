"""Readable stand-ins for the symbols that a stream cannot encode, as when Windows redirects it."""

import codecs
import io
import re
import sys
import unicodedata

_HANDLER = "dphot-stand-in"
_SIGNS = {
    **dict.fromkeys("−–‐‑─━", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("·•", "*"),
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("│┃", "|"),
}
_SIGNS |= {"—": "--", "…": "...", "±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"}
_SIGNS |= {"√": "sqrt", "∞": "infinity", "‖": "||", "°": "deg", "‰": "per mille", "→": "->"}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵀ", "₀₁₂₃₄₅₆₇₈₉"
_GREEK = "Α-Ωα-ωΆ-ώ"
# An exponent is replaced whole: cp1252 has ¹ and lacks ⁰, and "10¹^0" would mislead.
_PIECE = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+|[{_GREEK}]+|[^\0-\x7f]")


def use_stand_ins() -> None:
    """Have standard output and error write stand-ins, whoever prints to them."""
    codecs.register_error(_HANDLER, _replace)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # click takes ASCII for a mistake, and would write its help in UTF-8 instead.
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(errors=_HANDLER, encoding=_own_ascii() if is_ascii else None)


def _own_ascii() -> str:
    """ASCII under a name of our own."""
    usual = codecs.lookup("ascii")
    own = codecs.CodecInfo(
        usual.encode,
        usual.decode,
        incrementalencoder=usual.incrementalencoder,
        incrementaldecoder=usual.incrementaldecoder,
        name="dphot_ascii",
    )
    codecs.register({own.name: own}.get)
    return own.name


def as_written(text: str, stream: object) -> str:
    """The text as this stream will show it, which is unchanged unless it uses stand-ins."""
    if isinstance(stream, io.TextIOWrapper) and stream.errors == _HANDLER:
        return with_stand_ins(text, stream.encoding)
    return text


def with_stand_ins(text: str, encoding: str) -> str:
    """The text in characters that the encoding has.

    >>> with_stand_ins("ε ≤ 10⁻¹, −2.9 kg/m²", "cp1252")
    'epsilon <= 10^-1, -2.9 kg/m²'
    """
    if _fits(text, encoding):
        return text
    return _PIECE.sub(lambda m: m[0] if _fits(m[0], encoding) else _stand_in(m[0]), text)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return with_stand_ins(error.object[error.start : error.end], "ascii"), error.end


def _stand_in(piece: str) -> str:
    if piece in _SIGNS:
        return _SIGNS[piece]
    plain = unicodedata.normalize("NFKC", piece).replace("−", "-")
    if piece[0] in _RAISED + _LOWERED:
        return "^_"[piece[0] in _LOWERED] + plain
    if len(piece) == 1:
        name = unicodedata.name(piece, "").lower()
        if greek := re.fullmatch(r"greek (small|capital) letter (\w+)", name):
            letter = greek[2].replace("lamda", "lambda")
            return letter if greek[1] == "small" else letter.capitalize()
        if plain.isascii():
            return plain
        if name and unicodedata.category(piece)[0] in "SP":
            return f"[{name}]"
    # Letters keep their escapes: without its accent, a wrong label would look like the right one.
    return piece.encode("ascii", "backslashreplace").decode()
