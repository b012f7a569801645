"""What to say of the mistakes that people make in TOML's quoting."""

import json
import re
from collections.abc import Mapping
from typing import Any

from dphot.text import printable

# What word processors and mail programs put into pasted text.
_PASTED = {
    "“”‘’": " Quotation marks must be straight, not curly.",
    "\u00a0\u202f\u200b": " The file holds a no-break or invisible space; use plain spaces.",
    "−–": " A minus sign must be a plain hyphen.",
}
_BACKSLASH = "In double quotes a backslash starts an escape"
_EXAMPLE = r"path = 'C:\data\patients.csv'"
_LONGEST = 300
_PATH = re.compile(
    r"""\b(path|url(?=\s*=\s*"?sqlite:///))\s*=\s*(?:"([^"]*\\[^"]*)"|([^"'\s#]*\\[^"#]*))"""
)
# A name is followed by a value, which the = at the end of a pasted token is not.
_KEY = re.compile(
    r"""\s*(?:\[(?:variables|groups|strata|include)\.([^"']+)\]|([^"'=#\[]+)=\s*[-{\["'\d])"""
)
# Text with a login or with settings is never shown, since it may hold a password.
_CONNECTION = re.compile("[@=;]|://(?!/)")
_ESCAPED = frozenset("\b\t\n\f\r")


def syntax_hint(text: str, error: str) -> str:
    """Sentences to follow the parser's own message, which says where it stopped."""
    if pasted := "".join(hint for marks, hint in _PASTED.items() if set(marks) & set(text)):
        return pasted + _line_hint(text, error, keys=False)
    return _line_hint(text, error, keys=True)


def _line_hint(text: str, error: str, *, keys: bool) -> str:
    if place := re.search(r"\(at line (\d+), column \d+\)$", error):
        line = text.split("\n")[int(place[1]) - 1]
    else:
        line = text.rstrip().rpartition("\n")[2] if "end of document" in error else ""
    line = line[:_LONGEST]
    if keys and (key := _KEY.match(line)) and not _CONNECTION.search(key[1] or key[2]):
        name = (key[1] or key[2]).strip()
        clashes = "." in name and error.startswith("Cannot")
        odd = "key" in error or "statement" in error or "declaration" in error
        if clashes or (odd and re.search(r"[^A-Za-z0-9_.-]", name)):
            return key_hint(name)
    if "\\" in re.sub(r"'[^'\"]*'", "", line):
        return f" {_path_hint(line)}"
    return ""


def key_hint(name: str) -> str:
    shown = printable(json.dumps(name[:_LONGEST], ensure_ascii=False))
    return (
        " A name with dots, spaces or other signs needs quotation marks in TOML. If this is one "
        f"name, write {shown} = … or, in a heading, [TABLE.{shown}]."
    )


def mangled_path(text: str, settings: Mapping[str, Any]) -> str | None:
    r"""The problem with a path such as "C:\new\table.csv", which is valid TOML and no path."""
    data = settings.get("data")
    for key in ("path", "url"):
        value = data.get(key) if isinstance(data, dict) else None
        # A POSIX name may really hold a tab.
        if isinstance(value, str) and _ESCAPED & set(value) and not value.startswith("/"):
            lines = (line.strip()[:_LONGEST] for line in text.split("\n"))
            written = (line for line in lines if line[:1] != "#" and _PATH.search(line))
            hint = _path_hint(next(written, ""))
            return f"data.{key}: holds a tab, a line break or another control character. {hint}"
    return None


def _path_hint(line: str) -> str:
    fixed = _EXAMPLE
    if (found := _PATH.search(line)) and not _CONNECTION.search(found[2] or found[3]):
        # Some of its backslashes may have been doubled already. A network path starts with two.
        path = re.sub(r"(?<=.)\\+", r"\\", (found[2] or found[3]).strip())
        if "'" in path:
            fixed = f"{found[1]} = {json.dumps(path, ensure_ascii=False)}"
            return f"{_BACKSLASH}, so double each one: {printable(fixed)}"
        fixed = f"{found[1]} = '{path}'"
    return f"{_BACKSLASH}, so put such text in single quotes: {printable(fixed)}"
