import hashlib
import os

import pytest

from tlc59xx.platforms import export_model, export_verilog
from tlc59xx.sim.models.registry import MODELS
from tlc59xx.toolchain.outputs import write_together


class Exports:
    """Makes each file once."""

    def __init__(self, folder):
        self._folder = folder

    def _file(self, make, *arguments, **options):
        path = self._folder / f"{hashlib.sha1(repr((arguments, options)).encode()).hexdigest()}.v"
        if not path.exists():
            write_together([(path, make(*arguments, **options))])
        return path

    def controller(self, build):
        return self._file(export_verilog, build.config, clock_hz=build.clock_hz, bus=build.bus)

    def model(self, build):
        model = MODELS[build.config.part.family]
        return self._file(export_model, model, clock_hz=build.clock_hz, name="chip")


@pytest.fixture(scope="session")
def exports(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    # Under xdist, the folder above is that of this run, and all its workers see it.
    return Exports((folder.parent if os.getenv("PYTEST_XDIST_WORKER") else folder) / "exports")
