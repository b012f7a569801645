"""A real federation on loopback: keys, ledgers, mutual TLS and gRPC."""

import itertools
import os
import socket
import subprocess
from contextlib import ExitStack, closing
from decimal import Decimal

import tomli_w

from aggregator.run.analyst_folder import AnalystFolder, propose
from aggregator.run.study import run_remote
from aggregator.transport.relay import Relay
from dphot.storage.files import read_toml
from party.guard.ledger.ledger import Ledger
from party.site.loading import load_node
from party.site.settings import ledger_path, read_site
from party.site.setup import create_site
from party.transport.dialling import Dialler
from party.transport.listening import Server
from party.transport.route import find_route
from tests.support.commands import command_line, wait_until
from tests.support.studies import patients, summary_of, write_patients

SITES = ("a", "b", "c")
RELAY = "dphot serve"
# Below the ephemeral range, so that no outgoing connection takes a restarting node's port.
_PORTS = (20_000 + (os.getpid() * 997 + step) % 12_000 for step in itertools.count())


def free_port():
    for port in _PORTS:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise AssertionError


def _transport(node, site):
    if site.dial_out is None:
        return Server(node, site.listen)
    dialler = Dialler(node, find_route(site.dial_out, node.membership.aggregator))
    dialler.start()
    return dialler


class Network:
    """Nodes run in threads of this process and read `rows`, or by `spawn` as their own.

    Those named in `dialling` dial out, and `serve` or `spawn_relay` takes their calls.
    """

    def __init__(self, folder, names=SITES, d=2, dialling=(), **policy):
        self.folder, self.d, self.dialling = folder, d, dialling
        self.analyst = AnalystFolder(folder / "analyst")
        self.analyst.create()
        self.rows, self.cards, self.nodes, self.servers, self.processes = {}, {}, {}, {}, {}
        self._stacks = {}
        self.relay_address = f"127.0.0.1:{free_port()}" if dialling else None
        self.relay, self.relay_log = None, []
        for name in names:
            self.add_site(name, **policy)
        self.federate()

    def site_file(self, name):
        return self.folder / name / "site.toml"

    def add_site(self, name, **policy):
        address = None if name in self.dialling else f"127.0.0.1:{free_port()}"
        settings = {
            "name": name,
            **({"listen": address} if address else {"dial_out": {}}),
            "policy": {"budget": 10, "exact_totals": True} | policy,
            "data": {"path": "patients.csv"},
            "variables": {f"v{j}": {} for j in range(self.d)},
            "groups": {"arm": {}},
        }
        self.cards[name] = create_site(self.site_file(name), tomli_w.dumps(settings), address)
        self.rows[name] = patients(len(self.rows), d=self.d)
        write_patients(self.folder / name / "patients.csv", self.rows[name])

    def federate(self, names=None):
        """Write the federation file, and have these sites, or all, join it."""
        self.membership = self.analyst.write_federation(
            list(self.cards.values()), self.relay_address
        )
        for name in self.cards if names is None else names:
            with self.ledger(name) as ledger:
                ledger.pin(self.membership)

    def configure(self, name, **tables):
        """Change a site's file and restart its node."""
        settings = read_toml(self.site_file(name))
        for table, changes in tables.items():
            settings[table] = settings[table] | changes if isinstance(changes, dict) else changes
        self.site_file(name).write_text(tomli_w.dumps(settings))
        self.start(name)

    def start(self, *names, from_file=False):
        for name in names or self.cards:
            self.stop(name)
            stack = self._stacks[name] = ExitStack()
            read = None if from_file else lambda study, name=name: self.summarise(name, study)
            site = read_site(self.site_file(name))
            self.nodes[name] = stack.enter_context(load_node(self.site_file(name), site, read))
            self.servers[name] = stack.enter_context(closing(_transport(self.nodes[name], site)))
        return self

    def serve(self, listen=None):
        """Start or restart what `dphot serve` runs, in this process."""
        self.stop(RELAY)
        listen, folder = listen or self.relay_address, self.analyst.folder
        identity, log = self.analyst.identity(), self.relay_log.append
        stack = self._stacks[RELAY] = ExitStack()
        relay = Relay(identity, self.membership, listen, folder, log)
        self.relay = stack.enter_context(closing(relay))
        return self

    def connected(self, *names):
        """Wait until these nodes of this process, or all that dial out, have been let in."""
        wait_until(lambda: all(self.servers[n].obstacle is None for n in names or self.dialling))
        return self

    def summarise(self, name, study):
        return summary_of(study, self.rows[name])

    def spawn(self, name):
        command = command_line("dphot-party", "serve", "--site", self.site_file(name))
        return self._spawn(name, command, self.folder / name / "node.log", '"start"')

    def spawn_relay(self):
        command = command_line("dphot", "serve", "--dir", self.analyst.folder)
        return self._spawn(RELAY, command, self.folder / "serve.log", "Serving on")

    def _spawn(self, name, command, log, ready):
        self.stop(name)
        with log.open("w") as errors:
            process = self.processes[name] = subprocess.Popen(command, stderr=errors)
        wait_until(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process

    def stop(self, name):
        if name in self._stacks:
            self._stacks.pop(name).close()
        if process := self.processes.pop(name, None):
            process.kill()
            process.wait()

    def close(self):
        for name in [*self._stacks, *self.processes]:
            self.stop(name)

    def ledger(self, name):
        return closing(Ledger.open(ledger_path(self.site_file(name)), name))

    def spent(self):
        """Each site's spent ε, in order."""
        amounts = []
        for name in self.cards:
            with self.ledger(name) as ledger:
                amounts.append(ledger.spent())
        return amounts

    def charged(self, epsilon):
        return self.spent() == [Decimal(str(epsilon))] * len(self.cards)

    def events(self, name):
        with self.ledger(name) as ledger:
            return list(ledger.entries())

    def run(self, study, sites=(), timeout=30, progress=lambda _line: None):
        proposal = propose(study, self.membership, sites)
        with closing(self.analyst.store()) as store:
            identity = self.analyst.identity()
            return run_remote(
                proposal,
                identity,
                self.membership,
                store,
                timeout=timeout,
                progress=progress,
                folder=self.analyst.folder,
            )
