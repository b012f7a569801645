"""What the containers of docker-compose.yml do as they start.

Each step runs the commands that a hospital or an analyst would type, and is safe to repeat.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from aggregator.local import demo
from dphot.console.terminal import make_app, run_app, say
from dphot.protocol.members import read_membership, spaced
from dphot.storage.files import write_file

INBOX, OUTBOX = Path("/inbox"), Path("/outbox")
# These are in the working folder, which is the member's own volume.
SITE_FILE, DATA_FILE, CARD_FILE = Path("site.toml"), Path("patients.csv"), Path("site.card")
FEDERATION_FILE = Path("federation.toml")

PORT = 7443
BUDGET = 5
VARIABLES = ("age", "height", "bmi", "waist", "systolic", "hdl", "cholesterol", "hba1c")
GROUPS = ("sex=female,male", "diabetes=yes,no", "smoker=yes,no")
AGGREGATOR_ADDRESS = f"analyst.test:{PORT}"
LISTENING, BEHIND_PROXY = "north", "south"

app = make_app("Start a member of the docker-compose federation.")


@app.command()
def make_site(name: str) -> None:
    """Give a new hospital its rows, site file, key and ledger, and publish its card."""
    if _is_new():
        # Drafted elsewhere, so that Ctrl-C does not leave half a site in the volume.
        with tempfile.TemporaryDirectory() as draft:
            _draft_site(name, Path(draft))
            shutil.copytree(draft, ".", dirs_exist_ok=True)
        os.sync()
        say(f"Made {name}'s key and ledger, with a budget of ε = {BUDGET}.")
    _publish(CARD_FILE)


def _draft_site(name: str, draft: Path) -> None:
    for file in demo.write_hospitals(draft):
        if file.stem == name:
            file.rename(draft / DATA_FILE)
        else:
            file.unlink()
    site_file = draft / SITE_FILE
    options = [f"--site={site_file}", f"--budget={BUDGET}", "--id=patient_id", "--no-exact-counts"]
    options += [f"--address={name}:{PORT}" if name == LISTENING else "--dial-out"]
    options += [f"--variable={column}" for column in VARIABLES]
    options += [f"--group={column}" for column in GROUPS]
    _run("dphot-party", "init", name, *options)
    text = site_file.read_text("utf-8").replace('listen = "127.0.0.1:', 'listen = "0.0.0.0:')
    if name == BEHIND_PROXY:
        text = text.replace("# proxy", "proxy").replace("proxy.hospital.example", f"{name}-proxy")
    write_file(site_file, text)


@app.command()
def make_federation() -> None:
    """Give a new aggregator its key, gather the cards, and publish the federation file."""
    if _is_new():
        _run("dphot", "init")
    say(demo.CREDIT)
    cards = [str(INBOX / name / CARD_FILE) for name in demo.HOSPITALS]
    say(_run("dphot", "federation", *cards, f"--aggregator-address={AGGREGATOR_ADDRESS}"))
    _publish(FEDERATION_FILE)


@app.command()
def serve_site() -> None:
    """Become the node. Only a site's first federation is pinned unasked."""
    entries = json.loads(_run("dphot-party", "audit", "--json"))["entries"]
    if all(entry["event"] != "join" for entry in entries):
        file = INBOX / "aggregator" / FEDERATION_FILE
        fingerprint = read_membership(file).fingerprint
        _run("dphot-party", "join", str(file), f"--fingerprint={fingerprint}")
        say(f"Pinned the federation {spaced(fingerprint)}.")
    os.execvp("dphot-party", ["dphot-party", "serve"])


def _is_new() -> bool:
    """Only an empty volume is set up: a lost ledger or key is never made afresh."""
    return not os.listdir()


def _publish(file: Path) -> None:
    write_file(OUTBOX / file, file.read_bytes())


def _run(*command: str) -> str:
    """A command's output. If it fails, its own message and exit status are this script's."""
    done = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        raise SystemExit(done.returncode)
    return done.stdout.rstrip("\n")


if __name__ == "__main__":
    run_app(app, "start.py")
