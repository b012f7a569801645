"""Run a JSON list of command lines in this process, and print each one's status and output."""

import io
import json
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout


def run(line):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    sys.argv, status = line, 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            runpy.run_path(line[0], run_name="__main__")
        except SystemExit as end:
            status = end.code or 0
    return status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()


if __name__ == "__main__":
    print(json.dumps([run(line) for line in json.loads(sys.argv[1])]))
