"""The `dphot-party` command."""

from dphot.console.terminal import make_app, run_app
from party.commands import check, joining, oversight, results, running

app = make_app("Run a hospital's dphot node. No row and no site's own sum ever leaves it.")
for command in (
    check.check,
    joining.init,
    joining.join,
    running.serve,
    running.health,
    oversight.approve,
    oversight.reject,
    oversight.budget,
    oversight.audit,
    results.results,
):
    app.command()(command)
app.command(hidden=True)(running.local_party)


def main() -> None:
    run_app(app, "dphot-party")
