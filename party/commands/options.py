"""The option that tells every command which site it is about."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from party.guard.ledger.ledger import Ledger
    from party.site.settings import SiteFile

SiteOption = Annotated[
    Path, typer.Option("--site", help="The site file. The key and the ledger are beside it.")
]
SITE_FILE = Path("site.toml")


@contextmanager
def opened(site_file: Path) -> "Iterator[tuple[SiteFile, Ledger]]":
    from party.guard.ledger.ledger import Ledger
    from party.site.settings import ledger_path, read_site

    site = read_site(site_file)
    with closing(Ledger.open(ledger_path(site_file), site.name)) as ledger:
        yield site, ledger
