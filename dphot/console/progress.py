"""Progress of a long simulation, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dphot.console.terminal import console, note

Report = Callable[[str, float], None]
"""Takes the present stage's name, and how much of that stage is done, from 0 to 1."""

_SECONDS_BETWEEN_LINES = 15


@contextmanager
def progress_bar(*, shown: bool = True) -> Iterator[Report]:
    """A bar on a terminal. A log gets a line for each stage, and a few more in a long one."""
    if not shown:
        yield lambda _stage, _done: None
    elif (screen := console(stderr=True)).is_interactive or screen.is_jupyter:
        from rich import progress  # slow to load

        columns = (
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=screen, transient=True) as bar:
            task = bar.add_task("Starting", total=1)
            # A finished task's clock would stop, and the next stage has yet to begin.
            yield lambda stage, done: bar.update(task, description=stage, completed=min(done, 0.99))
    else:
        yield _log_lines(screen.get_time)


def _log_lines(clock: Callable[[], float]) -> Report:
    last_stage, last_time = "", 0.0

    def report(stage: str, done: float) -> None:
        nonlocal last_stage, last_time
        if stage != last_stage or clock() - last_time >= _SECONDS_BETWEEN_LINES:
            note(f"{stage}: {done:.0%}" if stage == last_stage else f"{stage}…")
            last_stage, last_time = stage, clock()

    return report
