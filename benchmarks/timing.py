"""The fastest builds on the iCEBreaker: size, Fmax on each placement seed, and time to build."""

import tempfile
import time
from dataclasses import replace

from rates import FASTEST

from tlc59xx.platforms import build
from tlc59xx.platforms.ice40 import bitstream
from tlc59xx.spec.config import shape

SEEDS = bitstream.SEEDS

for config in [*FASTEST, replace(FASTEST[-1], fade=True)]:
    fmax, seconds = [], []
    for seed in SEEDS:
        bitstream.SEEDS = (seed,)  # no second try: a miss ends the benchmark
        with tempfile.TemporaryDirectory() as out:
            began = time.monotonic()
            report = build(config, out)
            seconds.append(time.monotonic() - began)
        fmax.append(f"{report['fmax_hz'] / 1e6:.1f}")
    print(
        f"{shape(config)}{' with fades' * config.fade}: {report['logic_cells']} logic cells; "
        f"Fmax {', '.join(fmax)} MHz for a clock of {report['clock_hz'] / 1e6:g} MHz; "
        f"built in at most {max(seconds):.0f} s",
        flush=True,
    )
