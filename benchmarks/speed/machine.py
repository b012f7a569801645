"""What the figures were measured on."""

import os
import platform
import re
import subprocess
import tempfile
from pathlib import Path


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
