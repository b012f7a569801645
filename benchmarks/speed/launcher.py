"""Runs a command, and adds a line to its output: seconds, CPU seconds and peak bytes.

Linux starts a child's peak memory at its parent's. This parent is a bare interpreter, smaller
than anything that it measures. The peak is that of the command or of its largest descendant.
"""

import os
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
    took = time.perf_counter() - started
    print(f"\n{took} {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss * 1024}")
    sys.exit(os.waitstatus_to_exitcode(status))
