"""CPU time and peak memory to check large files, here and in an earlier release.

The argument is that release's folder. Without one, it is taken from Git.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

RELEASE = "66fd3e2"
ROOT = Path(__file__).resolve().parents[1]
RUNS = 3

# Each run has a process of its own, which takes the tree in its first argument for tlc59xx.
# Linux's VmHWM starts afresh there, where getrusage would carry over this process's peak.
READER = """
import pathlib, re, sys, time, types, zlib
package = sys.modules["tlc59xx"] = types.ModuleType("tlc59xx")
package.__path__ = [sys.argv[1]]
files = "tlc59xx.host" + ".files" * pathlib.Path(sys.argv[1], "host", "files").is_dir()
exec(f"from {files}.images import is_image, read_image")
exec(f"from {files}.layout import make_layout, plain_settings")
exec(f"from {files}.program import read_program")
path, layout = sys.argv[2], make_layout(plain_settings(256))
began = time.process_time()
program = read_image(path, layout) if is_image(path) else read_program(path)
seconds = time.process_time() - began
status = pathlib.Path("/proc/self/status")
peak = re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan"
print(seconds, peak, zlib.crc32(b"".join(frame.tobytes() for frame in program.frames())))
"""


def make_files(folder: Path) -> dict[str, Path]:
    rng = np.random.default_rng(0)
    levels = rng.integers(4096, size=(1000, 5120))
    np.savetxt(folder / "wide.csv", levels, "%d", ",")
    np.savetxt(folder / "long.csv", levels.reshape(-1, 64)[:20_000, :48], "%d", ",")
    small = Image.fromarray(rng.integers(256, size=(80, 100, 4), dtype=np.uint8))
    large = small.resize((10_000, 8000), Image.Resampling.NEAREST)
    large.save(folder / "large.png", compress_level=1)
    large.convert("RGB").save(folder / "large.jpg")
    return {
        "Table, 1,000 rows of 5,120": folder / "wide.csv",
        "Table, 20,000 rows of 48": folder / "long.csv",
        "PNG, 80 megapixels of RGBA": folder / "large.png",
        "JPEG, 80 megapixels": folder / "large.jpg",
    }


def measure(tree: Path, path: Path) -> tuple[float, float, int]:
    """Seconds, megabytes, and a checksum of the frames."""
    output = subprocess.check_output([sys.executable, "-c", READER, tree, path], text=True)
    seconds, kilobytes, checksum = output.split()
    return float(seconds), float(kilobytes) * 1024 / 1e6, int(checksum)


with tempfile.TemporaryDirectory() as scratch:
    release = Path(sys.argv[1] if sys.argv[1:] else f"{scratch}/release")
    if not sys.argv[1:]:
        archive = subprocess.check_output(["git", "archive", RELEASE, "host", "spec"], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(release, filter="data")  # noqa: SIM115
    for name, path in make_files(Path(scratch)).items():
        runs = [(measure(release, path), measure(ROOT, path)) for _ in range(RUNS)]
        before, after = map(min, zip(*runs, strict=True))
        print(
            f"{name}: {before[0]:.2f} s and {before[1]:.0f} MB before, {after[0]:.2f} s and "
            f"{after[1]:.0f} MB now; {before[0] / after[0]:.1f} times as fast, with "
            f"{'the same' if before[2] == after[2] else 'other'} values",
            flush=True,
        )
