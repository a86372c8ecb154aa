"""What is proved of which controller, by which engine, and with what cut away."""

from collections.abc import Callable
from typing import NamedTuple

from .builds import Build
from .chips import tlc5921, tlc5941, tlc5947, tlc5949, tlc5955, tlc59711
from .monitor import Monitor
from .properties.contents import contents
from .properties.reset import reset
from .properties.shifted import on_sin
from .properties.timing import timing
from .proving.model import RAMS
from .proving.prover import PDR, REACH, SHALLOW, Engine, search


class Claim(NamedTuple):
    """Properties that are proved together. ``cuts`` are as for ``write_model``."""

    properties: Callable[[Monitor], None]
    engine: Engine
    builds: str
    cuts: str
    #: Further cuts, for builds with rows.
    row_cuts: str = ""
    #: In place of ``cuts``, for a five-wire build.
    five_wire_cuts: str = ""
    #: Whether a reset may come in any clock.
    resets: bool = True
    #: Whether the thermal guard may say anything, and so whether ``dark`` goes unheeded.
    free_guard: bool = True

    def cuts_for(self, build: Build) -> list[str]:
        config = build.plan.config
        usual = "guard.* " * self.free_guard + self.cuts
        cuts = self.five_wire_cuts if config.five_wire else usual
        rows = self.row_cuts.split() if config.rows > 1 else []
        return [RAMS, *cuts.split(), *rows, *["probe.coming"] * build.probe]

    def resets_in(self, build: Build) -> bool:
        """With rows or a probe, resets leave too many states to enumerate in good time."""
        simple = build.plan.config.rows == 1 and not build.probe
        return self.resets and (simple or self.engine != REACH)

    def with_five_wire(self, cuts: str) -> "Claim":
        return self._replace(builds=f"{self.builds} five_wire", five_wire_cuts=cuts)


_ALL = "default fast large"
#: For claims that take too long on the large build.
_SMALLER = "default fast chained multiplexed"
#: Dithering changes levels on their way from the frame memory.
_UNDITHERED = "default fast chained multiplexed_without_dither"
_PWM = "sid.* planner.left monitor.* "
_LATCH_TIMES = "sid.* timebase.* latcher.hold driver.wait driver.stale driver.believed "
_LATCH_CHOICES = _LATCH_TIMES + "latcher.lit echoing.* step.* driver.wrong "
_WRITE_TIMES = "sid.* timebase.* monitor.* driver.wait driver.due "
_WRITE_WAITS = _WRITE_TIMES + "echoing.* rest.* slow_rest.* "
_BCM_WAITS = "slot.* driver.drain.* quiet.* echoing.* "
_BCM_SLOTS = "sid.* memory.* shifter.* echoing.* unit.* driver.drain.* driver.left "

_RESET = Claim(reset, SHALLOW, "fast large", "", "switch.change switch.drain.* switch.dead.*")
_PWM_TIMING = Claim(
    timing,
    PDR,
    f"{_ALL} 125mhz",
    _PWM + "gsclk.left memory.index shifter.i__payload sequencer.enable",
    "switch.* sequencer.show",
)
_PWM_STARTUP = Claim(
    tlc5941.startup, REACH, _ALL, _PWM + "memory.* shifter.* echoing.* marked.* gsclk.*", "switch.*"
)
_PWM_FRAMES = Claim(
    tlc5941.frames,
    REACH,
    _SMALLER,
    _PWM + "gsclk.* echoing.* marked.* step.*",
    "switch.drain.* switch.dead.*",
)
_PWM_CONTENTS = Claim(
    contents,
    REACH,
    _SMALLER,
    _PWM + "gsclk.* echoing.* marked.* shifter.* sequencer.*",
    "switch.*",
)
_PWM_SHIFTED = Claim(
    on_sin, PDR, _UNDITHERED, _PWM + "gsclk.* echoing.* step.* memory.index sequencer.*"
)
_PWM_PLACED = Claim(
    tlc5941.placed,
    REACH,
    _SMALLER,
    _PWM + "gsclk.* echoing.* step.*",
    "switch.drain.* switch.dead.*",
)
_PWM_ROWS = Claim(tlc5941.rows, REACH, "large", "sequencer.latch sid.* planner.* gsclk.*")

CLAIMS = {
    "tlc5941": {
        "reset": _RESET,
        "timing": _PWM_TIMING.with_five_wire("gsclk.left memory.index shifter.i__payload"),
        "startup": _PWM_STARTUP.with_five_wire("memory.* shifter.* gsclk.*"),
        "frames": _PWM_FRAMES.with_five_wire("gsclk.* step.*"),
        "latches": Claim(
            tlc5941.latches, REACH, "default_without_probe fast", "transfers.* sid.*"
        ).with_five_wire("sequencer.latch"),
        "contents": _PWM_CONTENTS.with_five_wire("gsclk.* shifter.* sequencer.*"),
        "shifted": _PWM_SHIFTED.with_five_wire("gsclk.* step.* memory.index"),
        "placed": _PWM_PLACED.with_five_wire("gsclk.* step.*"),
        "rows": _PWM_ROWS,
    },
    "tlc5949": {
        "reset": _RESET,
        "timing": _PWM_TIMING,
        "startup": _PWM_STARTUP._replace(
            properties=tlc5949.startup, cuts=_PWM_STARTUP.cuts.replace("gsclk.*", "gsclk.left")
        ),
        "first_writes": Claim(
            tlc5949.first_writes,
            search(tlc5949.FIRST_WRITES_CLOCKS + 1),
            "default_without_probe fast large_without_probe",
            "",
            resets=False,
        ),
        "frames": _PWM_FRAMES._replace(
            properties=tlc5949.frames, row_cuts=f"{_PWM_FRAMES.row_cuts} planner.wanted"
        ),
        "contents": _PWM_CONTENTS._replace(row_cuts="switch.* planner.wanted"),
        "shifted": _PWM_SHIFTED,
        "placed": _PWM_PLACED._replace(
            properties=tlc5949.placed, row_cuts=f"{_PWM_PLACED.row_cuts} planner.wanted"
        ),
        "rows": _PWM_ROWS._replace(properties=tlc5949.rows, cuts="sequencer.latch planner.*"),
    },
    "tlc5955": {
        "reset": _RESET._replace(builds="fast"),
        "timing": _PWM_TIMING._replace(builds="chained"),
        "startup": Claim(
            tlc5955.startup,
            REACH,
            "fast",
            _PWM + "memory.* shifter.* echoing.* gatherer.* gsclk.left",
        ),
        "frames": _PWM_FRAMES._replace(properties=tlc5955.frames, builds="fast"),
        "contents": _PWM_CONTENTS._replace(builds="fast"),
        "shifted": Claim(
            tlc5955.shifted,
            PDR,
            "fast chained",
            f"{_PWM_SHIFTED.cuts} gatherer.bits driver.chip_follows",
            free_guard=False,
        ),
        "placed": _PWM_PLACED._replace(
            properties=tlc5955.placed, builds="fast chained", resets=False
        ),
    },
    "tlc5921": {
        "reset": _RESET,
        "timing": Claim(
            timing, PDR, f"{_ALL} 125mhz", "sid.* slot.* driver.drain.* memory.index", "switch.*"
        ),
        "startup": Claim(
            tlc5921.startup,
            REACH,
            _ALL,
            _BCM_SLOTS,
            "switch.*",
        ),
        "frames": Claim(
            tlc5921.frames,
            REACH,
            "default fast chained multiplexed_without_dither",
            "slot.* driver.drain.*",
            "switch.drain.* switch.dead.*",
        ),
        "contents": Claim(
            contents,
            REACH,
            _SMALLER,
            _BCM_WAITS + "sid.* shifter.* driver.left",
            "switch.*",
        ),
        "shifted": Claim(
            tlc5921.shifted, PDR, _UNDITHERED, _BCM_WAITS + "memory.index driver.left", "switch.*"
        ),
        "placed": Claim(tlc5921.placed, REACH, _UNDITHERED, _BCM_WAITS, "switch.*"),
        "rows": Claim(
            tlc5921.rows,
            REACH,
            "large",
            _BCM_SLOTS + "dither.* slot.units",
        ),
    },
    "tlc5947": {
        "reset": _RESET,
        "timing": Claim(
            timing, PDR, f"{_ALL} 125mhz", _LATCH_TIMES + "memory.index shifter.i__payload"
        ),
        "startup": Claim(tlc5947.startup, PDR, "fast large", _LATCH_TIMES + "memory.* shifter.*"),
        "frames": Claim(
            tlc5947.frames, REACH, "fast", _LATCH_TIMES + "latcher.lit echoing.* step.*"
        ),
        "contents": Claim(contents, REACH, "fast", _LATCH_TIMES + "echoing.* shifter.* step.*"),
        "shifted": Claim(
            tlc5947.shifted, PDR, "default fast chained", _LATCH_CHOICES + "memory.index"
        ),
        "placed": Claim(tlc5947.placed, REACH, "default fast chained", _LATCH_CHOICES),
    },
    "tlc59711": {
        "reset": _RESET._replace(builds="fast"),
        "timing": Claim(
            timing,
            PDR,
            "default chained",
            _WRITE_TIMES + "memory.* gatherer.* rest.* slow_rest.* shifter.i__payload",
        ),
        "stalls": Claim(tlc59711.stalls, REACH, "default", _WRITE_TIMES + "rest.* slow_rest.*"),
        "contents": Claim(contents, REACH, "fast", _WRITE_WAITS + "shifter.*"),
        "shifted": Claim(
            on_sin,
            PDR,
            "default fast chained",
            _WRITE_WAITS + "memory.index driver.codes",
            resets=False,
        ),
        "placed": Claim(tlc59711.placed, REACH, "default fast chained", _WRITE_WAITS, resets=False),
    },
}
