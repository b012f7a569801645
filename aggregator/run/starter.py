"""A study file to start from, made of what all sites offer."""

import json
from decimal import Decimal

from dphot.errors import InputError
from dphot.protocol.offer import Offer
from dphot.study.limits import MAX_VARIABLES, MIN_EPSILON
from dphot.text import name_key, plain_decimal


def starter_study(name: str, common: Offer) -> str:
    """It uses `ranks`, which needs no bounds and which no policy on exact values refuses."""
    pairs = [column for column, levels in common.groups.items() if len(levels) >= 2]
    column = next(iter(pairs or [c for c, levels in common.groups.items() if not levels]), "")
    variables = {v: u for v, u in common.variables.items() if name_key(v) != name_key(column)}
    if not column or not variables:
        lacking = "variable" if column else "column of groups"
        raise InputError(f"The sites have no {lacking} in common, so no study was written.")
    terms, levels = common.terms, common.groups[column]
    limits = [limit for limit in (terms.budget_left, terms.max_epsilon) if limit is not None]
    lines = [
        "# Keep only what your question needs, then check it with `dphot status`.",
        f"name = {_string(name)}",
        "# All of this is spent at every site, for good. `dphot plan` shows how much you need.",
        f"epsilon = {plain_decimal(max(min([Decimal(1), *limits]), MIN_EPSILON))}",
        'method = "ranks"',
        *([f"colluders = {terms.min_colluders}"] if terms.min_colluders > 1 else []),
        "",
        "[groups]",
        f"column = {_string(column)}",
        f"levels = [{', '.join(map(_string, levels[:2]))}]"
        if levels
        else "levels = []  # No site lists its levels. Ask them, and name the two to compare.",
        "",
        "[variables]",
    ]
    for index, (variable, unit) in enumerate(variables.items()):
        settings = f"{{ unit = {_string(unit)} }}" if unit else "{}"
        lines.append(f"{'' if index < MAX_VARIABLES else '# '}{_string(variable)} = {settings}")
    return "\n".join(lines) + "\n"


def _string(text: str) -> str:
    """JSON's escapes are TOML's, for a text without control characters."""
    return json.dumps(text, ensure_ascii=False)
