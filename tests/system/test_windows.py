"""What differs on Windows, against stand-ins for its calls. Nothing here runs on Windows itself."""

import errno
import io
import re
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer

from aggregator.local.processes import started
from dphot.console import terminal
from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.storage import windows
from dphot.storage.database import Database, Kind
from dphot.storage.files import write_file
from tests.conftest import ROOT

OWNER_ALONE = "D:P(A;;FA;;;S-1-5-21-7)(A;;FA;;;SY)(A;;FA;;;BA)"
DIARY = Kind("diary", 7, ("CREATE TABLE lines (line TEXT)",))


class Win32Error(Exception):
    def __init__(self, cause):
        self.winerror, self.strerror = cause.errno, f"{cause.strerror}."


@pytest.fixture
def rights(monkeypatch):
    """Gives the access list that a file was created with, or None if it has its folder's."""
    made = {}

    def create_file(path, _access, _sharing, attributes, disposition, _flags, _template):
        try:
            file = open(path, disposition)  # noqa: SIM115
        except OSError as error:
            raise Win32Error(error) from None
        # It stays open, so that no later file can get its inode.
        made[Path(path).stat().st_ino] = attributes.SECURITY_DESCRIPTOR, file
        return SimpleNamespace(Close=lambda: None)

    modules = {
        "pywintypes": SimpleNamespace(error=Win32Error),
        "win32api": SimpleNamespace(GetCurrentProcess=lambda: -1),
        "win32file": SimpleNamespace(CreateFile=create_file, GENERIC_WRITE=1, CREATE_NEW="xb"),
        "win32security": SimpleNamespace(
            TOKEN_QUERY=8,
            TokenUser=1,
            SDDL_REVISION_1=1,
            SECURITY_ATTRIBUTES=SimpleNamespace,
            OpenProcessToken=lambda _process, _access: None,
            GetTokenInformation=lambda _token, _kind: (7, 0),
            ConvertSidToStringSid="S-1-5-21-{}".format,
            ConvertStringSecurityDescriptorToSecurityDescriptor=lambda text, _revision: text,
        ),
    }
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setattr(windows, "ON_WINDOWS", True)
    yield lambda path: made.get(path.stat().st_ino, [None])[0]
    for _, file in made.values():
        file.close()


def test_a_key_is_for_its_owner_alone_and_a_card_for_anyone(tmp_path, rights):
    key, card = tmp_path / "site.key", tmp_path / "site.card"
    (identity := Identity.generate("north")).save(key)
    write_file(card, "public")
    assert (rights(key), rights(card)) == (OWNER_ALONE, None)
    assert Identity.load(key).certificate == identity.certificate


def test_a_database_and_every_journal_of_it_are_for_their_owner_alone(tmp_path, rights):
    path, journal = tmp_path / "diary", tmp_path / "diary-journal"
    Database.create(path, DIARY).close()
    for line in "ab":
        database = Database(path, DIARY)
        with database.transaction() as db:
            db.execute("INSERT INTO lines VALUES (?)", line)
            assert journal.stat().st_size and rights(journal) == OWNER_ALONE
        database.close()
    assert rights(path) == OWNER_ALONE and not journal.stat().st_size


def test_a_private_file_that_cannot_be_made_is_named(tmp_path, rights):
    with pytest.raises(InputError, match=r"site.key: cannot be written: No such file.*y\.$"):
        Identity.generate("north").save(tmp_path / "absent" / "site.key")


def test_the_library_for_private_files_is_installed_on_windows():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert any(re.fullmatch("pywin32>=.*; sys_platform == 'win32'", line) for line in needed)


class ClosedPipe(io.StringIO):
    def __init__(self, number=errno.EINVAL):
        super().__init__()
        self.error = OSError(number, "no")

    def write(self, _text):
        raise self.error

    def close(self):
        if not self.closed:
            super().close()
            raise self.error


@pytest.mark.parametrize("output", [terminal.say, terminal.say_json])
def test_output_to_a_closed_pipe_ends_a_command_quietly(output, monkeypatch, capsys):
    app = typer.Typer()
    app.command("talk")(lambda: output("words"))
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as end:
        patch.setattr(sys, "stdout", ClosedPipe())
        patch.setattr(sys, "stderr", sys.stderr)  # which typer wraps
        app([])
    assert (end.value.code, capsys.readouterr().err) == (1, "")


def test_a_full_disk_is_not_taken_for_a_closed_pipe(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(OSError) as raised:
        patch.setattr(sys, "stdout", ClosedPipe(errno.ENOSPC))
        terminal.say("words")
    assert raised.value.errno == errno.ENOSPC


@pytest.mark.slow
def test_a_party_that_has_ended_still_gives_its_reason(monkeypatch):
    monkeypatch.setattr(windows, "ON_WINDOWS", True)
    with started([{"name": "north", "study": "{}"}]) as (party,):
        process = party._process
        process.wait()
        process.stdin.close()
        process.stdin = ClosedPipe()
        party.send("too late")
        with pytest.raises(InputError, match="malformed"):
            party.receive()
