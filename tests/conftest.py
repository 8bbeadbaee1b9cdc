import compileall
import fcntl
import os
import sys
import sysconfig
from pathlib import Path
from shutil import copytree, which

import pytest
from hypothesis import settings

from eqpot.threads import one_thread

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")

from tests.support import EQPOT, ROOT, SMALL_CONFIG, command, run_workflow, write_gaussian  # noqa: E402


def pytest_sessionstart():
    # Where Python is told to write no bytecode, each run of the workflow would compile the package twice.
    compileall.compile_dir(ROOT / "src", quiet=1)


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    with one_thread():
        yield


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """made_once(name, make) is a folder that make(folder) has filled, once for all of xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder(name, make):
        with (base / f"{name}.lock").open("a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (base / f"{name}.done").exists():
                (base / name).mkdir(exist_ok=True)
                make(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return folder


@pytest.fixture(scope="session")
def installed(made_once):
    """The command from a wheel built here. Only its dependencies come from the tests' environment."""

    def install(place):
        command(ROOT, "uv", "build", "--wheel", "--out-dir", place)
        command(place, "uv", "venv", "--python", sys.executable, "env #1")
        command(place, "uv", "pip", "install", "--python", "env #1", "--no-deps", *place.glob("*.whl"))
        packages = next(place.glob("env #1/lib/*/site-packages"))
        (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    return made_once("installed", install) / "env #1/bin/eqpot" if which("uv") else Path(EQPOT)


@pytest.fixture(scope="session")
def default_run(made_once, installed):
    """The folder of a finished default run, with what it printed in output.txt. Copy it before writing."""

    def run(folder):
        output = command(folder, installed, "run", "--cores", "2", env={"PYTHONPATH": ""})
        (folder / "output.txt").write_text(output)

    return made_once("run #2", run)


@pytest.fixture(scope="session")
def small_run(made_once):
    def run(folder):
        (folder / "config.yaml").write_text(SMALL_CONFIG)
        write_gaussian(folder / "u.txt")
        run_workflow(folder)

    return made_once("small", run)


@pytest.fixture
def workdir(small_run, tmp_path):
    """A copy of the finished small run."""
    return copytree(small_run, tmp_path / "copy #2")
