import gc
import os
import signal
import sys
from pathlib import Path

import pytest

from hpcopt.parallel import machine

machine.start_blas_with_one_thread()

from hpcopt.cli.main import main  # noqa: E402
from tests.launching import Finished  # noqa: E402
from tests.small_job import write_job  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--cluster", action="store_true", help="also run the tests that need root, SLURM and Open MPI")


def pytest_configure(config):
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["HPCOPT_REPORT"] = "0"  # drawing takes longer than most of the runs here
    # Open MPI otherwise refuses root, and more ranks than cores.
    os.environ.update(
        OMPI_ALLOW_RUN_AS_ROOT="1",
        OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
        OMPI_MCA_rmaps_base_oversubscribe="1",
        OMPI_MCA_pml="ob1",
        OMPI_MCA_btl="self,vader",
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--cluster"):
        for item in items:
            if item.get_closest_marker("cluster"):
                item.add_marker(pytest.mark.skip("needs root, SLURM and Open MPI; .ci/run runs it, with --cluster"))


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def job(tmp_path):
    """A near-field job that takes a fraction of a second."""
    return write_job(tmp_path)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*words):
        handlers = {number: signal.getsignal(number) for number in signal.Signals}
        try:
            code = main([str(word) for word in words])
        finally:
            gc.unfreeze()
            for number, handler in handlers.items():
                if signal.getsignal(number) != handler:
                    signal.signal(number, handler)
        return Finished(code, *capsys.readouterr())

    return run
