"""A result as one HTML page that needs no network and no script."""

from pathlib import Path

import jinja2

from aggregator.report import manuscript, plots, prose
from dphot.results import design, differences, facts, table_one, wording
from dphot.results.onlookers import who_learned
from dphot.results.reading import AnyResult
from dphot.storage.files import write_file


def render_report(result: AnyResult) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    study = result.definition
    return environment.get_template("description.html" if study.describes else "test.html").render(
        result=result,
        study=study,
        design=design,
        differences=differences,
        facts=facts,
        manuscript=manuscript,
        plots=plots,
        prose=prose,
        table_one=table_one,
        wording=wording,
        onlookers=who_learned(result),
    )


def write_report(result: AnyResult, path: Path) -> None:
    write_file(path, render_report(result))
