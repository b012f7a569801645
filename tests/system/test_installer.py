"""What make installs with: uv must never fetch in a way that pip's settings do not allow."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from scripts.install import pip_settings, uv_environment
from scripts.oldest import lower_bounds

SCRIPTS = Path(__file__).parents[2] / "scripts"
MIRROR = "http://127.0.0.1:1/simple"


@pytest.fixture
def pip_file(tmp_path, monkeypatch):
    for key in [key for key in os.environ if key.startswith("PIP_")]:
        monkeypatch.delenv(key)
    monkeypatch.setenv("PIP_CONFIG_FILE", str(file := tmp_path / "pip.conf"))
    return file


@pytest.mark.slow
def test_pips_settings_are_read_in_pips_order(pip_file, monkeypatch):
    pip_file.write_text(
        "[global]\nindex-url = first\ntimeout = 1\nfind-links =\n  a\n  b\n"
        f"[install]\nindex_url = {MIRROR}\ntimeout = 2\n[list]\nformat = json\n"
    )
    monkeypatch.setenv("PIP_DEFAULT_TIMEOUT", "3")
    settings = pip_settings()
    assert (settings["index-url"], settings["timeout"]) == (MIRROR, "3")
    assert settings["find-links"].split() == ["a", "b"]
    assert "format" not in settings


def test_uv_gets_pips_settings_and_none_of_its_own(tmp_path):
    (bundle := tmp_path / "hospital.pem").touch()
    settings = {
        "index-url": MIRROR,
        "find-links": f"{tmp_path} {tmp_path / 'absent'}",
        "cert": str(bundle),
        "no-cache-dir": "1",
    }
    own = {"UV_INDEX": "elsewhere", "SSL_CERT_FILE": "other", "SSL_CERT_DIR": "others"}
    assert uv_environment(settings, own) == {
        "UV_NO_CONFIG": "1",
        "UV_PYTHON_DOWNLOADS": "never",
        "UV_DEFAULT_INDEX": MIRROR,
        "UV_FIND_LINKS": str(tmp_path),
        "SSL_CERT_FILE": str(bundle),
        "UV_NO_CACHE": "1",
    }


@pytest.mark.parametrize(
    "key", ["proxy", "no-index", "extra-index-url", "client-cert", "constraint", "cert", "new"]
)
def test_a_setting_that_cannot_be_handed_over_leaves_the_work_to_pip(key):
    assert uv_environment({key: "value"}, {}) is None


@pytest.mark.slow
def test_a_machine_without_an_index_installs_from_its_folder_and_compiles(tmp_path, pip_file):
    with zipfile.ZipFile(tmp_path / "ward-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("ward/__init__.py", "")
        wheel.writestr("ward-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: ward\nVersion: 1")
        wheel.writestr("ward-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr("ward-1.dist-info/RECORD", "")
    pip_file.write_text(f"[global]\nno-index = true\nfind-links = {tmp_path}\n")
    folder = tmp_path / "venv"
    subprocess.run([sys.executable, SCRIPTS / "new_venv.py", folder], check=True)
    subprocess.run([folder / "bin" / "python", SCRIPTS / "install.py", "ward"], check=True)
    assert list(folder.glob("lib/*/site-packages/ward/__pycache__/__init__.*.pyc"))
    assert (folder / "bin" / "pip").exists()
    assert not (folder / "bin" / "uv").exists()


def test_every_dependency_needs_a_lower_bound_to_be_tested_at():
    pyproject = (SCRIPTS.parent / "pyproject.toml").read_text("utf-8")
    assert {"cryptography", "psycopg", "pyreadstat", "pandas"} <= lower_bounds(pyproject).keys()
    with pytest.raises(SystemExit, match='"rich'):
        lower_bounds(pyproject.replace('"rich>=', '"rich~='))
