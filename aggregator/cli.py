"""The `dphot` command."""

from aggregator.commands import columns, joining, local, plan, report, reproduce, studies
from dphot.console.terminal import make_app, run_app

app = make_app(
    "Test whether two groups of patients differ, while every hospital keeps its records."
)
for command in (
    local.demo,
    local.local,
    *joining.COMMANDS,
    columns.columns,
    studies.status,
    studies.run,
    studies.results,
    plan.plan,
    report.report,
    reproduce.reproduce,
):
    app.command()(command)


def main() -> None:
    run_app(app, "dphot")
