"""Turns a design into the AND gates and registers that ABC reads."""

import re
from collections.abc import Sequence
from pathlib import Path

from amaranth import Cat, ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.back import rtlil

from tlc59xx.toolchain.tools import run_tool

#: As a cut: the data that is read from any RAM.
RAMS = "RAMs"

# Without their $meminit cells, RAMs start with any contents.
_SCRIPT = """
read_rtlil design.il
hierarchy -top top
proc -norom
{before_flatten}
flatten
{after_flatten}
delete t:$meminit_v2
opt_clean
memory_collect
memory_map
techmap
dffunmap
setundef -anyseq
aigmap
opt_clean
check -assert
write_aiger -zinit -map design.map design.aig
"""


def write_model(
    folder: Path,
    design: Elaboratable,
    *,
    inputs: Sequence[Value],
    outputs: Sequence[Value],
    cuts: Sequence[str] = (),
) -> Path:
    """The AIGER file of ``design`` as it runs from power-up, with ``outputs`` in their order.

    Each of the ``cuts`` is ``"submodule.signal"``, ``"submodule.*"`` for all its outputs, or
    ``RAMS``. It becomes a free input, which can add behaviours but never takes one away.
    """
    top = Module()
    top.domains.sync = sync = ClockDomain(reset_less=True)
    top.submodules.bench = design
    port = Signal(len(outputs))
    top.d.comb += port.eq(Cat(output.any() for output in outputs))
    text = rtlil.convert(top, ports=[sync.clk, port, *inputs], emit_src=False)
    (folder / "design.il").write_text(text, encoding="utf-8")

    whole = [cut for cut in cuts if cut == RAMS or cut.endswith(".*")]
    script = _SCRIPT.format(
        before_flatten="\n".join(map(_cut, whole)),
        after_flatten="\n".join(_cut(cut) for cut in cuts if cut not in whole),
    )
    (folder / "design.ys").write_text(script)
    run_tool("yosys", "-q", "design.ys", cwd=folder)

    places = re.findall(r"^output (\d+) (\d+) ", (folder / "design.map").read_text(), re.MULTILINE)
    if any(place != bit for place, bit in places):
        raise RuntimeError("Yosys wrote the outputs in another order")
    return folder / "design.aig"


def _cut(cut: str) -> str:
    if cut == RAMS:
        return "cutpoint t:$memrd_v2"
    module, _, signal = cut.rpartition(".")
    # Amaranth adds `$` and a number to a submodule's name if a signal has the same one.
    names = (module, f"{module}$?", f"{module}$??", f"{module}$???")
    found = " ".join(f"t:*.{name}" if signal == "*" else f"w:*.{name}.{signal}" for name in names)
    # A cut that names nothing is an error, and not just a proof that never ends.
    return f"select -assert-any {found} %%\ncutpoint {found}"
