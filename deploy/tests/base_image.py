"""An image for the Dockerfile to build on, even where none can be pulled."""

import os
import platform
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest

from deploy.tests.shell import ROOT, attempt, run

VARIABLE = "DPHOT_BASE_IMAGE"
DEFAULT = re.search(r"^ARG BASE_IMAGE=(\S+)", (ROOT / "Dockerfile").read_text("utf-8"), re.M)[1]

_SLOW_SECONDS = 1200
_DESCRIBE_PYTHON = (
    "import platform as p; print(p.python_version(), p.machine(), p.libc_ver()[1].split('.')[1])"
)


def choose_base(project):
    """The image's name, and how it was come by. Any image made for this run has its label."""
    if named := os.environ.get(VARIABLE):
        return _with_wheels(named, project), f"{named}, named by {VARIABLE}, with the host's wheels"
    # The test itself asks no registry, so it behaves the same with and without one.
    if _is_present(DEFAULT):
        return _with_wheels(DEFAULT, project), f"{DEFAULT} with the host's wheels"
    local = _debian_base()
    story = f"{local} with the host's wheels, since the engine does not have {DEFAULT}"
    return _with_wheels(local, project), story


def label(project):
    return f"dphot.test={project}"


def _is_present(image):
    return attempt("docker", "image", "inspect", image).returncode == 0


def _debian_base():
    """This machine's Debian release with Python. It is kept for later runs."""
    if not shutil.which("debootstrap") or os.geteuid() != 0:
        pytest.fail(
            f"Run `docker pull {DEFAULT}` first. Where no image can be pulled, run as root with "
            f"debootstrap installed, or name an image with Python 3.11 or later in {VARIABLE}."
        )
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    image = f"dphot-test-base:{release}"
    if _is_present(image):
        return image
    with tempfile.TemporaryDirectory() as folder:
        root, archive = Path(folder, "root"), Path(folder, "root.tar")
        # In a namespace of its own, an interrupted debootstrap leaves nothing mounted.
        debootstrap = ("unshare", "--mount", "debootstrap", "--variant=minbase")
        packages = "--include=python3,python3-venv"
        run(*debootstrap, packages, release, root, _mirror(release), timeout=_SLOW_SECONDS)
        run("tar", "-cf", archive, "-C", root, "--exclude=./var/cache/apt/archives/*.deb", ".")
        path = "ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
        run("docker", "import", "--change", path, archive, image, timeout=_SLOW_SECONDS)
    return image


def _mirror(release):
    query = ("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)")
    for mirror in run(*query, f"Release: {release}", "Component: main").split():
        if mirror.startswith(("http:", "https:", "file:")):
            return mirror
    pytest.fail(f"apt lists no mirror for {release}. Add one, or name an image in {VARIABLE}.")


def _with_wheels(base, project):
    """The base, with all that the Dockerfiles would fetch. So they are tested as they stand."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    needs = settings["project"]["dependencies"] + settings["build-system"]["requires"]
    python = ("docker", "run", "--rm", "--network=none", "--entrypoint=python3", base)
    version, machine, glibc = run(*python, "-c", _DESCRIBE_PYTHON).split()
    # pip takes each platform tag literally, and does not infer those of older glibcs.
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, int(glibc) + 1))]
    target = [f"--python-version={version}", *(f"--platform={tag}_{machine}" for tag in tags)]
    image = f"{project}-wheels"
    with tempfile.TemporaryDirectory() as folder:
        download = (sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:")
        run(*download, *target, f"--dest={folder}/wheels", *needs, timeout=_SLOW_SECONDS)
        Path(folder, "Dockerfile").write_text(
            f"FROM {base}\n"
            f"LABEL {label(project)}\n"
            "ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels\n"
            "COPY wheels /wheels\n" + _proxy_steps(folder)
        )
        run("docker", "build", "--force-rm", "--tag", image, folder, timeout=_SLOW_SECONDS)
    return image


def _proxy_steps(folder):
    """The host's package, which needs only libc. Without apt here, the build fetches its own."""
    if not shutil.which("apt-get"):
        return ""
    run("apt-get", "download", "-qq", "tinyproxy-bin", cwd=folder)
    return "COPY tinyproxy-bin_*.deb /tmp/proxy.deb\nRUN dpkg -i /tmp/proxy.deb\n"
