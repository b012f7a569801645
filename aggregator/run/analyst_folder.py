"""The analyst's folder: the aggregator's key, the federation file and the result store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from aggregator.run.store import Store
from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Aggregator, Membership, Site, read_membership
from dphot.protocol.messages import Proposal
from dphot.storage.files import write_file
from dphot.study.definition import Study
from dphot.text import quoted, suggestion

AGGREGATOR = "(aggregator)"


@dataclass(frozen=True)
class AnalystFolder:
    folder: Path

    @property
    def key_file(self) -> Path:
        return self.folder / "aggregator.key"

    @property
    def federation_file(self) -> Path:
        return self.folder / "federation.toml"

    @property
    def store_file(self) -> Path:
        return self.folder / "results.sqlite"

    def create(self) -> None:
        if self.key_file.exists():
            raise InputError(f"{self.key_file}: exists already. Use --new-key to replace it.")
        self.folder.mkdir(parents=True, exist_ok=True)
        Store(self.store_file, create=not self.store_file.exists()).close()
        Identity.generate(AGGREGATOR).save(self.key_file)

    def replace_key(self) -> None:
        self.store().close()
        Identity.generate(AGGREGATOR).save(self.key_file)
        if self.federation_file.exists():
            before = read_membership(self.federation_file)
            self.write_federation(before.sites, before.aggregator.address)

    def _require_created(self) -> None:
        if not self.key_file.exists() and not self.store_file.exists():
            raise InputError(
                f"{self.folder}: is not an aggregator's folder. Name one with --dir, or make one "
                "with `dphot init`."
            )

    def identity(self) -> Identity:
        self._require_created()
        return Identity.load(self.key_file)

    def store(self) -> Store:
        self._require_created()
        return Store(self.store_file)

    def membership(self) -> Membership:
        identity = self.identity()
        if not self.federation_file.exists():
            raise InputError("There is no federation yet. Make one with `dphot federation CARD…`.")
        membership = read_membership(self.federation_file)
        if membership.aggregator.parsed != identity.certificate:
            raise InputError(
                f"{self.federation_file}: lists another aggregator key than {self.key_file}. "
                "Run `dphot federation`, and have every site join the new file."
            )
        return membership

    def federation_of(self, sites: Sequence[Site], address: str | None = None) -> Membership:
        """`address` is where the sites that dial out call."""
        certificate = self.identity().certificate_pem().decode()
        aggregator = Aggregator.parse(
            {"name": AGGREGATOR, "certificate": certificate, "address": address}
        )
        return Membership.parse({"aggregator": aggregator, "sites": tuple(sites)})

    def write_federation(self, sites: Sequence[Site], address: str | None = None) -> Membership:
        membership = self.federation_of(sites, address)
        write_file(self.federation_file, membership.to_toml())
        return membership


def pick(sites: Mapping[str, Site], name: str) -> Site:
    if name not in sites:
        raise InputError(f"The federation has no site {quoted(name)}.{suggestion(name, sites)}")
    return sites[name]


def chosen(membership: Membership, names: Sequence[str]) -> tuple[Site, ...]:
    """The named sites in order, or all of them when none is named."""
    sites = membership.by_name
    return tuple(pick(sites, name) for name in sorted(set(names or sites)))


def propose(study: Study, membership: Membership, names: Sequence[str] = ()) -> Proposal:
    members = chosen(membership, names)
    study.check_sites(len(members))
    return Proposal(study, members)
