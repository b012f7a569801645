import secrets

import pytest

from aggregator.local.demo import HOSPITALS
from deploy.tests.base_image import choose_base
from deploy.tests.project import Project, compose_program
from deploy.tests.shell import run

_REPORT = pytest.StashKey[list]()


@pytest.fixture(scope="session")
def report(pytestconfig):
    """Lines to show at the end of the run, whether it passes or not."""
    return pytestconfig.stash.setdefault(_REPORT, [])


def pytest_terminal_summary(terminalreporter, config):
    for line in config.stash.get(_REPORT, []):
        terminalreporter.write_line(line)


@pytest.fixture(scope="session")
def project(report):
    """A built project with a name of its own. Without Docker this fails, and does not skip."""
    run("docker", "info")
    report.append(run(*compose_program(), "version").splitlines()[0])
    name = f"dphot-test-{secrets.token_hex(4)}"
    base, story = choose_base(name)
    report.append(f"Base image: {story}")
    project = Project(name, base)
    try:
        project.build()
        yield project
    finally:
        project.remove()


@pytest.fixture(scope="session")
def first_up(project):
    return project.up()


@pytest.fixture
def federation(project, first_up):
    """The project with its first study done and its hospitals serving."""
    project.start(*HOSPITALS)
    return project
