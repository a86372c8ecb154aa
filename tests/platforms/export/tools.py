"""Other people's programs, which a machine may lack."""

import shutil
import subprocess

from ...rig import skip_unless

needs_icarus = skip_unless(shutil.which("iverilog"), "Icarus Verilog (iverilog) is not installed")
needs_verilator = skip_unless(shutil.which("verilator"), "Verilator is not installed")
needs_cc = skip_unless(shutil.which("cc"), "there is no C compiler (cc)")

STRICT_C = ("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror")


def run(*command, cwd=None, **options):
    """Returns all that it printed."""
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        **options,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout
