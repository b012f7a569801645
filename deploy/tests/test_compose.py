"""docker-compose.yml, really built and run. Only the project's own containers are addressed."""

import json
import re
import tomllib

from aggregator.local.demo import HOSPITALS, SURVEY_FILE
from deploy.tests.base_image import DEFAULT, VARIABLE
from deploy.tests.project import STUDY
from deploy.tests.shell import ROOT, run

FIRST_STUDY = tomllib.loads(STUDY)["name"]
MEMBERS = (*HOSPITALS, "aggregator")
SERVICES = (*MEMBERS, *(f"{member}-setup" for member in MEMBERS))
GROUP_SIZES = [726, 3668]

PRINT_REACHABLE = """
import socket, sys
for host in sys.argv[1:]:
    try:
        socket.create_connection((host, 7443), timeout=2).close()
        print(host)
    except OSError:
        pass
"""


def ledgers(federation):
    return {hospital: federation.ledger(hospital) for hospital in HOSPITALS}


def charged(ledger):
    return [(charge["study"], charge["epsilon"]) for charge in ledger["studies"]]


def aggregator_lines(output):
    return "\n".join(re.findall(r"aggregator[-_]1 +\| (.*)", output))


def fingerprints(output):
    return re.findall(r"(?:[0-9a-f]{4} ){15}[0-9a-f]{4}", output)


def test_compose_and_the_dockerfile_default_to_the_same_official_image():
    assert DEFAULT.startswith("python:")
    assert f"${{{VARIABLE}:-{DEFAULT}}}" in (ROOT / "docker-compose.yml").read_text("utf-8")


def test_up_prints_the_result_and_charges_each_hospital_once(federation, first_up, report):
    result = federation.results()[FIRST_STUDY]
    assert (result["method"], result["n"]) == ("contrast", GROUP_SIZES)
    assert result["sites"] == sorted(HOSPITALS)
    shown = federation.run("aggregator", "dphot", "results", FIRST_STUDY).stdout.strip()
    assert "hba1c" in shown
    assert shown in aggregator_lines(first_up)
    for ledger in ledgers(federation).values():
        assert charged(ledger).count((FIRST_STUDY, 1)) == 1
        assert ledger["left"] >= 1
        assert not any(charge["exact_totals"] for charge in ledger["studies"])
    report.append(f"\n{shown}")


def test_no_container_has_root_privileges_or_a_published_port(federation):
    for service in SERVICES:
        container = federation.inspect(service)
        assert container["Config"]["User"] == "10001:10001"
        host = container["HostConfig"]
        assert host["ReadonlyRootfs"] and host["CapDrop"] == ["ALL"]
        assert not host["PortBindings"] and not host["Privileged"]
    processes = [federation.exec(hospital, "cat", "/proc/1/status") for hospital in HOSPITALS]
    processes.append(federation.run("aggregator", "cat", "/proc/1/status").stdout)
    for process in processes:
        status = {words[0]: words[1:] for words in map(str.split, process.splitlines())}
        assert set(status["Uid:"]) == {"10001"}
        assert int(status["CapBnd:"][0], 16) == 0
        assert status["NoNewPrivs:"] == ["1"]


def test_a_hospital_holds_only_its_own_key_rows_and_ledger(federation):
    header, *survey = SURVEY_FILE.read_text("utf-8").splitlines()
    keys = set()
    for index, hospital in enumerate(HOSPITALS):
        files = federation.exec(hospital, "find", "/state", "/inbox", "/tmp", "-type", "f").split()
        own = ("ledger.sqlite", "patients.csv", "site.card", "site.key", "site.toml")
        assert sorted(files) == ["/inbox/aggregator/federation.toml", *(f"/state/{f}" for f in own)]
        rows = federation.exec(hospital, "cat", "patients.csv").splitlines()
        assert rows == [header, *survey[index :: len(HOSPITALS)]]
        assert federation.exec(hospital, "stat", "--format=%a", "site.key").strip() == "600"
        assert federation.ledger(hospital)["site"] == hospital
        site = tomllib.loads(federation.exec(hospital, "cat", "site.toml"))
        assert site["data"]["id"] == "patient_id"
        keys.add(federation.exec(hospital, "sha256sum", "site.key"))
    assert len(keys) == len(HOSPITALS)


def test_the_aggregator_gets_only_cards_and_no_key_is_in_the_image(federation):
    listing = federation.run(
        "aggregator-setup", "find", "/state", "/inbox", "/outbox", "-type", "f"
    )
    assert set(listing.stdout.split()) == {
        *(f"/inbox/{hospital}/site.card" for hospital in HOSPITALS),
        "/outbox/federation.toml",
        "/state/aggregator.key",
        "/state/federation.toml",
        "/state/results.sqlite",
    }
    image = ("docker", "run", "--rm", "--network=none", federation.inspect("north")["Image"])
    assert not run(*image, "find", "/opt/dphot", "/state", "/outbox", "-name", "*.key")


def test_a_member_writes_only_its_own_volumes_and_reads_only_others_outboxes(federation):
    for service in SERVICES:
        member = service.removesuffix("-setup")
        mounts = [m for m in federation.inspect(service)["Mounts"] if m["Type"] != "tmpfs"]
        volumes = {m["Name"].removeprefix(f"{federation.name}_"): m["RW"] for m in mounts}
        assert volumes.pop(member)
        volumes.pop(f"{member}-outbox", None)
        assert all(name.endswith("-outbox") and not writable for name, writable in volumes.items())


def test_hospitals_reach_only_themselves_while_the_aggregator_reaches_all(federation):
    hosts = {}
    for hospital in HOSPITALS:
        ((name, link),) = federation.inspect(hospital)["NetworkSettings"]["Networks"].items()
        (network,) = json.loads(run("docker", "network", "inspect", name))
        assert network["Internal"]
        assert [member[:12] for member in network["Containers"]] == [federation.container(hospital)]
        hosts[hospital] = [hospital, link["IPAddress"]]
    everyone = [host for pair in hosts.values() for host in pair]
    probe = ("python", "-c", PRINT_REACHABLE, *everyone)
    assert federation.run("aggregator", *probe).stdout.split() == everyone
    for hospital in HOSPITALS:
        assert federation.exec(hospital, *probe).split() == hosts[hospital]


def check_outage(federation, report, study, hospital, cut, mend):
    """The study fails by name while the hospital is away, then ends with one charge at each."""
    before = ledgers(federation)
    cut()
    try:
        failed = federation.study(study)
    finally:
        mend()
    assert (failed.returncode, failed.stdout) == (4, ""), failed.stderr
    error = failed.stderr[failed.stderr.index("error: ") :]
    assert [name for name in HOSPITALS if name in error] == [hospital]
    assert study not in federation.results()
    assert ledgers(federation) == before

    resumed = federation.study(study)
    assert resumed.returncode == 0, resumed.stderr
    assert json.loads(resumed.stdout)["n"] == GROUP_SIZES
    assert federation.study(study).stdout == resumed.stdout
    for name, ledger in ledgers(federation).items():
        assert charged(ledger) == [*charged(before[name]), (study, 1)]
        assert ledger["spent"] == before[name]["spent"] + 1
    report.append(f"\n{study}: exit 4, {error.splitlines()[0]}\nAfter the recovery:")
    report.append(federation.exec(hospital, "dphot-party", "budget").rstrip())


def test_a_stopped_hospital_is_named_and_its_ledger_outlives_its_container(federation, report):
    def stop():
        federation.compose("stop", "north")
        assert federation.inspect("north")["State"]["ExitCode"] == 0

    def replace():
        federation.compose("rm", "--force", "north")
        federation.compose("up", "--detach", "--no-deps", "north")
        federation.start("north")

    check_outage(federation, report, "while-stopped", "north", stop, replace)


def test_a_disconnected_hospital_is_named_and_the_study_resumes(federation, report):
    link = (f"{federation.name}_south", federation.container("south"))

    def disconnect():
        run("docker", "network", "disconnect", *link)

    def connect():
        run("docker", "network", "connect", "--alias=south", *link)

    check_outage(federation, report, "while-disconnected", "south", disconnect, connect)


def test_a_second_up_shows_the_stored_result_at_no_cost(federation):
    results, before = federation.results(), ledgers(federation)
    federation.compose("stop")
    shown = aggregator_lines(federation.up())
    assert "at no cost" in shown and "hba1c" in shown
    federation.start(*HOSPITALS)
    assert (federation.results(), ledgers(federation)) == (results, before)
    for hospital in HOSPITALS:
        audit = json.loads(federation.exec(hospital, "dphot-party", "audit", "--json"))
        assert [entry["event"] for entry in audit["entries"]].count("join") == 1


def test_a_restart_does_not_replace_a_lost_ledger(federation):
    federation.compose("stop", "central")
    assert federation.run("central", "mv", "ledger.sqlite", "aside").returncode == 0
    try:
        assert federation.run("central-setup").returncode == 0
        refused = federation.run("central")
    finally:
        assert federation.run("central", "mv", "aside", "ledger.sqlite").returncode == 0
    assert refused.returncode != 0
    assert "error: ledger.sqlite" in refused.stderr


def test_up_after_removing_the_volumes_makes_a_new_federation(federation, first_up):
    federation.compose("down", "--volumes")
    output = federation.up()
    assert "hba1c" in aggregator_lines(output) and "at no cost" not in output
    assert len(fingerprints(output)) == len(MEMBERS)
    (fingerprint,) = set(fingerprints(output))
    assert fingerprint not in first_up
    federation.start(*HOSPITALS)
    assert all(charged(ledger) == [(FIRST_STUDY, 1)] for ledger in ledgers(federation).values())
