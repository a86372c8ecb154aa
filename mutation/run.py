"""Puts each fault of faults.toml into a copy of the gateware, and sees whether a test fails.

A fault's ``first`` tests only save time: if they pass, all the others run. Arguments choose the
gateware files to try, such as ``shifter frames/memory``. The exit status is 1 if one survives.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
_TESTS_FAILED = 1  # pytest's exit status; any other but 0 means that it could not run


class Fault(NamedTuple):
    file: str
    name: str
    find: str
    put: str
    first: str

    def source(self) -> str:
        text = (ROOT / "gateware" / f"{self.file}.py").read_text(encoding="utf-8")
        if (count := text.count(self.find)) != 1:
            raise ValueError(f"{self.file}.py has {self.find!r} {count} times, not once")
        return text.replace(self.find, self.put)


#: Changes nothing. If a test fails on it, failures mean nothing.
_CONTROL = Fault("gsclk", "control", "The grayscale clock", "GSCLK", "gateware/test_gsclk.py")


def faults() -> Iterator[Fault]:
    table = tomllib.loads((ROOT / "mutation" / "faults.toml").read_text(encoding="utf-8"))
    return (Fault(file, **entry) for file, entries in table.items() for entry in entries)


def failing_test(fault: Fault, selection: str) -> str | None:
    with tempfile.TemporaryDirectory() as scratch:
        # First on the path, this copy hides the installed package.
        setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"][
            "setuptools"
        ]
        for package, folder in setuptools["package-dir"].items():
            shutil.copytree(ROOT / folder, Path(scratch, *package.split(".")))
        broken = Path(scratch, "tlc59xx", "gateware", f"{fault.file}.py")
        broken.write_text(fault.source(), encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-qx", "--tb=no", *f"tests/{selection}".split()],
            cwd=ROOT,
            env={**os.environ, "PYTHONPATH": scratch},
            capture_output=True,
            text=True,
        )
    if done.returncode not in (0, _TESTS_FAILED):
        raise RuntimeError(f"the tests could not run with {fault.name!r}:\n{done.stdout}")
    failure = re.search(r"^(?:FAILED|ERROR) tests/([^\s[]+)", done.stdout, re.MULTILINE)
    return failure and failure[1]


def caught(fault: Fault) -> bool:
    test = failing_test(fault, fault.first) or failing_test(fault, "")
    print(f"{fault.file}: {fault.name}\n    {test or 'SURVIVED'}", flush=True)
    return test is not None


def main(files: list[str]) -> int:
    chosen = [fault for fault in faults() if not files or fault.file in files]
    if not chosen:
        sys.exit(f"faults.toml has nothing for {', '.join(files)}")
    if test := failing_test(_CONTROL, _CONTROL.first):
        sys.exit(f"{test} fails with no fault")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        count = sum(pool.map(caught, chosen))
    print(f"The tests caught {count} of {len(chosen)} faults.")
    return int(count < len(chosen))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
