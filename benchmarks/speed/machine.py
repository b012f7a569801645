"""What the figures are measured on."""

import os
import platform
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.speed.processes import run, script


def describe_machine() -> str:
    """The load shows a busy machine, and the file system shows one where syncing is free."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    disk = subprocess.check_output(["df", "-PT", tempfile.gettempdir()], text=True)
    return (
        f"Measured on {len(os.sched_getaffinity(0))} cores of "
        f"{model[1] if model else platform.machine()}, Linux, Python {platform.python_version()}, "
        f"with files on {disk.splitlines()[1].split()[1]}. "
        f"The load average at the start was {os.getloadavg()[0]:.1f}."
    )


@contextmanager
def cached_bytecode() -> Iterator[None]:
    """Where Python may not write bytecode beside its modules, let it use a temporary folder.

    Otherwise each process would compile its imports anew, which an installed program does not.
    """
    with tempfile.TemporaryDirectory(prefix="dphot-bench-") as folder:
        if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
            os.environ.setdefault("PYTHONPYCACHEPREFIX", folder)
            run([script("dphot"), "demo"])
        yield
