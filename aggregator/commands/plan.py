"""`dphot plan`: whether a study can succeed, before any budget is spent."""

import csv
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError
from dphot.text import label_key, name_key, quoted, suggestion


def _values(help: str) -> Any:
    return typer.Option(metavar="VALUES", help=help)


def plan(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    mean: Annotated[
        list[str] | None, _values("The last group's means; for a yes/no, its proportion.")
    ] = None,
    sd: Annotated[list[str] | None, _values("Standard deviations within a group.")] = None,
    difference: Annotated[
        list[str] | None,
        _values(
            "The difference that matters: a group minus the last, or the mean less the "
            "reference. A name or level left out is 0."
        ),
    ] = None,
    correlation: Annotated[
        str, typer.Option(metavar="R|FILE", help="One for all pairs, or a matrix in a CSV file.")
    ] = "0",
    pilot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A CSV table to resample in place of guesses. It must be public or made up: a "
            "plan has no privacy. A small one overstates the effect.",
        ),
    ] = None,
    description: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="RESULT",
            help="The JSON result of a describe study, to take sizes and guesses from. Other "
            "options override it.",
        ),
    ] = None,
    patients: Annotated[
        str | None, typer.Option(metavar="N|N1,N2,…", help="Patients in each group.")
    ] = None,
    ratio: Annotated[
        float | None,
        typer.Option(help="The last group's size over each other's.  [default: 1, or the pilot's]"),
    ] = None,
    sites: Annotated[
        int | None, typer.Option(help="How many sites, with private counts.  [default: 3]")
    ] = None,
    power: Annotated[float | None, typer.Option(help="The power to reach.  [default: 0.8]")] = None,
    epsilon: Annotated[float | None, typer.Option(help="Replaces the study's ε.")] = None,
    solve: Annotated[
        Literal["power", "patients", "epsilon", "difference"] | None,
        typer.Option(help="What to find. By default, what you left out, or else power."),
    ] = None,
    bounded: Annotated[
        bool, typer.Option("--bounded", help="Values cannot pass the bounds, so none is clipped.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw power curves: .png, .svg or .pdf.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            help="Simulated studies an answer.  [default: 1200 for power, 200 for "
            "describe, or else 600]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the simulation.")] = 0,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes.  [default: one a core]")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find a study's power, or the patients, ε or difference that it needs. Contacts no site.

    Give --mean and --sd (ranks needs only --sd), or --pilot, or --from. For a describe study,
    it finds how wide the intervals will be.

    VALUES is one number for all variables, a number each in the study's order (29,125), or
    names and numbers (bmi=29,systolic=125). Put LEVEL: in front for one level's difference
    (high:bmi=2), or in a describe study for one level's means or SDs.
    """
    from dphot.planning import api
    from dphot.study.definition import read_study

    definition = read_study(study)
    if epsilon is not None:
        definition = definition.changed(epsilon=epsilon)
    names, levels = definition.variables.keys(), definition.levels if definition.groups else ()

    def parse(texts: list[str] | None, option: str, *, by_level: bool) -> Any:
        return _by_level(texts, option, names, levels if by_level else ()) if texts else None

    result = api.plan(
        definition,
        mean=parse(mean, "--mean", by_level=definition.describes),
        sd=parse(sd, "--sd", by_level=definition.describes),
        correlation=_correlation(correlation),
        difference=parse(difference, "--difference", by_level=True),
        patients=None if patients is None else _patients(patients),
        ratio=ratio,
        power=power,
        solve=solve,
        bounded=bounded,
        runs=runs,
        plot=plot,
        rng=seed,
        workers=workers or -1,
        progress=True,
        pilot=pilot,
        sites=sites,
        description=description,
    )
    if as_json:
        say_json(result.to_dict())
    else:
        say(str(result))
    if plot:
        note(f"Wrote {plot}.")


def _number(text: str, where: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise InputError(f"{where}: {quoted(text)} is not a number.") from None


def _patients(text: str) -> Any:
    parts = text.split(",")
    if any(part.strip().startswith("0") for part in parts[1:]):
        raise InputError("--patients: a comma parts the two groups. Write 1000, not 1,000.")
    sizes = [_number(part, "--patients") for part in parts]
    return sizes[0] if len(sizes) == 1 else sizes


def _by_level(texts: list[str], option: str, names: Collection[str], levels: Sequence[str]) -> Any:
    """What `_parse` gives, or a dict of that by level if the texts start with LEVEL:."""
    known, keys = {label_key(level): level for level in levels}, set(map(name_key, names))
    parts: dict[str | None, list[str]] = {}
    for text in texts:
        # A level or a name may hold a colon itself.
        colons = [j for j, char in enumerate(text) if char == ":"]
        named = any(name_key(text[:j]) in keys for j, char in enumerate(text) if char == "=")
        cut = max((j for j in colons if label_key(text[:j]) in known), default=None)
        if cut is not None and not named:
            parts.setdefault(known[label_key(text[:cut])], []).append(text[cut + 1 :])
        elif levels and colons and not named and "=" not in text[: colons[0]]:
            word = text[: colons[0]]
            raise InputError(
                f"{option}: the study has no level {quoted(word)}.{suggestion(word, levels)}"
            )
        else:
            parts.setdefault(None, []).append(text)
    if None in parts:
        if len(parts) > 1:
            raise InputError(
                f"{option}: {quoted(parts[None][0])} has no level. Give every value one, or none."
            )
        return _parse(texts, option, names)
    rows = {level: _parse(part, option, names) for level, part in parts.items()}
    # A bare number under a level that is also a variable's name would be read as the variable's.
    return {
        level: [row] * len(names) if isinstance(row, float) else row for level, row in rows.items()
    }


def _parse(texts: list[str], option: str, names: Collection[str]) -> Any:
    """One number, a list or a dict. A name with a comma in it needs an option of its own."""
    known = {name_key(name) for name in names}
    items = [
        item
        for text in texts
        for item in ([text] if name_key(text.rpartition("=")[0]) in known else text.split(","))
    ]
    if not any("=" in item for item in items):
        numbers = [_number(item, option) for item in items]
        return numbers[0] if len(numbers) == 1 else numbers
    values = {}
    for item in items:
        name, sign, number = item.rpartition("=")
        if not sign:
            raise InputError(f"{option}: {quoted(item)} has no name. Name every value, or none.")
        if name in values:
            raise InputError(f"{option}: {quoted(name)} is given twice.")
        values[name] = _number(number, option)
    return values


def _correlation(text: str) -> Any:
    from dphot.storage.files import read_text

    try:
        return _number(text, "--correlation")
    except InputError:
        lines = read_text(Path(text)).splitlines()
    try:
        return [
            [_number(cell, f"{text}, line {line}") for cell in row]
            for line, row in enumerate(csv.reader(lines), 1)
            if row
        ]
    except csv.Error as error:
        raise InputError(f"{text}: is not a CSV file: {error}.") from None
