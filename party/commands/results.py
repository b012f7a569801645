"""`dphot-party results`: what came of the studies that the site took part in."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from dphot.console.tables import text_table
from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError
from dphot.text import plain_decimal, quoted, suggestion
from party.commands.options import SITE_FILE, SiteOption, opened

if TYPE_CHECKING:
    from dphot.results.reading import AnyResult


def results(
    name: Annotated[str | None, typer.Argument(help="The study to show in full.")] = None,
    site: SiteOption = SITE_FILE,
    as_json: JsonFlag = False,
) -> None:
    """List the results of the studies that this site was charged for, or show one."""
    with opened(site) as (_, ledger):
        charges = {charge.study.name: charge for charge in ledger.charges()}
        if name is not None and name not in charges:
            raise InputError(
                f"This site took part in no study named {quoted(name)}.{suggestion(name, charges)}"
            )
        texts = {key: ledger.result(key) for key in charges if name in (None, key)}
    if name is not None:
        _show(name, texts[name], as_json)
        return
    found = {key: _read_or_warn(key, text) if text else None for key, text in texts.items()}
    if as_json:
        studies = [
            {"study": key, "time": charges[key].time, "result": result and result.to_dict()}
            for key, result in found.items()
        ]
        say_json({"format": 1, "studies": studies})
    elif charges:
        rows = (
            [
                charges[key].time,
                key,
                charges[key].study.method,
                plain_decimal(charges[key].study.epsilon),
                _pvalue(result) if result else "unreadable" if texts[key] else "not received",
            ]
            for key, result in found.items()
        )
        say(text_table(["charged", "study", "method", "ε", "p-value"], rows, "lllrr"))
    else:
        say("This site has taken part in no study.")


def _pvalue(result: "AnyResult") -> str:
    from dphot.results.result import Result

    return f"{result.pvalue:.4g}" if isinstance(result, Result) else "no test"


def _show(name: str, text: str | None, as_json: bool) -> None:
    if text is None:
        raise InputError(
            f"No result of {quoted(name)} has arrived. If the study has finished, the analyst "
            "sends it by running it again, which costs nothing. One that finished before the "
            "analyst upgraded dphot cannot be sent."
        )
    result = _read(name, text)
    if as_json:
        say_json(result.to_dict())
    else:
        say(str(result))
    note("This is the result as the aggregator sent it. A site cannot verify it.")


def _read(name: str, text: str) -> "AnyResult":
    from dphot.results.reading import read_result

    try:
        return read_result(json.loads(text))
    except InputError as error:
        raise InputError(f"What was sent for {quoted(name)} cannot be read: {error}") from None


def _read_or_warn(name: str, text: str) -> "AnyResult | None":
    try:
        return _read(name, text)
    except InputError as error:
        note(f"warning: {error}")
        return None
