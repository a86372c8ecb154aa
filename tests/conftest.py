import gc
import os
import random

import pytest

from tlc59xx.cli import main

# For the workers and every other Python that is started: OpenBLAS's idle threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Elaborating a design makes so many objects that Python would keep looking through them."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True)
def _repeatable():
    """A host draws its first request's tag at random, and all later bytes may depend on that."""
    random.seed(0)


@pytest.fixture(autouse=True)
def _no_port(monkeypatch):
    """A developer's own board is not for the tests."""
    monkeypatch.delenv("TLC59XX_PORT", raising=False)


@pytest.fixture
def cli(capsys):
    """Runs a command line, and returns its exit status, output and error output."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        errors = [line for line in captured.err.splitlines() if not line.startswith("Compiling")]
        return status, captured.out, "\n".join(errors)

    return run
