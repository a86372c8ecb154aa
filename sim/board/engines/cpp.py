"""Writes a design with one clock as a C++ class.

Most of an FPGA is idle in any one tick. So its submodules are regions that sleep: one is evaluated
only if a bit that it reads has changed.
"""

import sys
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ....toolchain.tools import ToolError
from .statements import Assignment, Statements
from .words import WORD, Bit, Words, chunks, number


class _Register(NamedTuple):
    name: str
    d: Sequence[Bit]
    q: Sequence[Bit]


class _Write(NamedTuple):
    array: str
    size: int
    address: Sequence[Bit]
    mask: Sequence[Bit]
    data: Sequence[Bit]


def _type(width: int) -> str:
    return f"uint{max(8, 1 << (width - 1).bit_length())}_t"


def _split(bits: Sequence[Bit], width: int) -> list[Sequence[Bit]]:
    return [bits[first : first + width] for first in range(0, len(bits), width)]


class _Design:
    """Sorts the cells of ``module`` into storage and logic."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.members: list[str] = []
        self.logic: list[dict[str, Any]] = []
        #: With the path of the submodule that each is in.
        self.storage: list[tuple[tuple[str, ...], _Register | _Write]] = []
        self.inputs: list[str] = []
        #: The declaration of each input and register.
        self.inits: dict[str, str] = {}
        #: The array that each text of an operation reads.
        self.arrays: dict[str, str] = {}
        self._clock = module["ports"].get("clk", {"bits": [None]})["bits"][0]
        self._ones = {
            bit
            for net in module["netnames"].values()
            for bit, digit in zip(
                net["bits"], net["attributes"].get("init", "")[::-1], strict=False
            )
            if digit == "1"
        }
        for name, port in module["ports"].items():
            if port["direction"] == "input" and name not in ("clk", "rst"):
                self.inputs.append(name)
                self.inits[name] = f"uint64_t {name} = 0;"
                self._store(port["bits"], [name])
        for name, cell in module["cells"].items():
            path = tuple(name.removeprefix("$flatten").replace("\\", "").split(".")[:-1])
            if cell["type"] == "$dff":
                self._register(path, cell["connections"], cell["parameters"])
            elif cell["type"] == "$mem_v2":
                self._memory(path, cell["connections"], cell["parameters"])
            elif "Y" in cell["connections"]:
                self.logic.append(cell)
            elif "output" in cell.get("port_directions", {"": "output"}).values():
                raise ToolError(f"the compiled engine has no {cell['type']} cell")

    def _store(self, bits: Sequence[Bit], words: list[str], **address: Sequence[Bit]) -> None:
        self.logic.append({"type": "stored", "connections": {"Y": bits, **address}, "words": words})

    def _ticks(self, clock: Bit, polarity: str) -> bool:
        """Not if the clock is tied off, as is the write clock of a block RAM that is a ROM."""
        if isinstance(clock, int) and (clock, polarity) != (self._clock, "1"):
            raise ToolError("the compiled engine has only the rising edge of one clock")
        return isinstance(clock, int)

    def _register(
        self, path: tuple[str, ...], ports: dict[str, Any], parameters: dict[str, str]
    ) -> None:
        ticks = self._ticks(ports["CLK"][0], parameters["CLK_POLARITY"][-1])
        for d, q in zip(chunks(ports["D"]), chunks(ports["Q"]), strict=True):
            name = f"r{len(self.storage)}"
            init = sum(1 << place for place, bit in enumerate(q) if bit in self._ones)
            self.inits[name] = f"{_type(max(32, len(q)))} {name} = {init:#x};"
            self.storage.append((path, _Register(name, d if ticks else q, q)))
            self._store(q, [name])

    def _memory(
        self, path: tuple[str, ...], ports: dict[str, Any], parameters: dict[str, str]
    ) -> None:
        width, size, bits = (number(parameters[name]) for name in ("WIDTH", "SIZE", "ABITS"))
        if number(parameters["OFFSET"]) or number(parameters["RD_CLK_ENABLE"]):
            raise ToolError("the compiled engine has no such memory")
        digits = parameters["INIT"][::-1]
        rows = [number(digits[at : at + width][::-1]) for at in range(0, size * width, width)]
        while rows and not rows[-1]:
            rows.pop()
        arrays = []
        for low in range(0, width, WORD):
            arrays.append(array := f"m{len(self.members)}")
            init = ", ".join(f"{(row >> low) % 2**WORD:#x}" for row in rows)
            self.members.append(f"{_type(min(width - low, WORD))} {array}[{size}] = {{{init}}};")
        for port, data in enumerate(_split(ports["RD_DATA"], width)):
            reads = [f"{{0}} < {size} ? {array}[{{0}}] : 0" for array in arrays]
            self.arrays.update(zip(reads, arrays, strict=True))
            self._store(data, reads, A=ports["RD_ADDR"][port * bits :][:bits])
        for port, data in enumerate(_split(ports["WR_DATA"], width)):
            if not self._ticks(ports["WR_CLK"][port], parameters["WR_CLK_POLARITY"][~port]):
                continue
            address, mask = ports["WR_ADDR"][port * bits :][:bits], ports["WR_EN"][port * width :]
            for array, *parts in zip(arrays, chunks(mask[:width]), chunks(data), strict=True):
                self.storage.append((path, _Write(array, size, address, *parts)))


def _update(
    words: Words, storage: Sequence[_Register | _Write]
) -> tuple[list[Assignment], str, list[tuple[str, str, str]]]:
    """Its assignments, the variables that they need, and each write's array, test and statement."""
    assignments: list[Assignment] = []
    variables, writes, zero = "", [], words.constant(0)
    for n, one in enumerate(storage):
        if isinstance(one, _Register):
            assignments.append((one.name, words.choices(one.d), words.word(one.q)))
            continue
        port = f"{one.array}_{n}"
        mask, row = words.word(one.mask), f"{one.array}[address{port}]"
        for name, bits in (("mask", one.mask), ("address", one.address), ("data", one.data)):
            assignments.append((f"{name}{port}", words.choose(mask, words.word(bits), zero), None))
            variables += f"{name}{port}, "
        test = f"mask{port} && address{port} < {one.size}"
        writes.append((one.array, test, f"{row} ^= ({row} ^ data{port}) & mask{port};"))
    return assignments, variables and f"uint64_t {variables[:-2]};\n", writes


def _whole_tick(design: _Design, words: Words, samples: list[Assignment]) -> str:
    assignments, variables, writes = _update(words, [one for _, one in design.storage])
    after = "".join(f"if ({test}) {write}\n" for _, test, write in writes)
    return f"INLINE void tick() {{\n{variables}{Statements(words, samples + assignments)}{after}}}"


def _regions(design: _Design) -> list[list[_Register | _Write]]:
    """The storage of each submodule, as far down as leaves a bit of one word for each."""
    depth = max((len(path) for path, _ in design.storage), default=0)
    while len({path[:depth] for path, _ in design.storage}) > WORD:
        depth -= 1
    regions = defaultdict(list)
    for path, one in design.storage:
        regions[path[:depth]].append(one)
    return list(regions.values())


def _tick_by_regions(design: _Design, words: Words) -> str:
    """A region reads the others' registers from copies, which follow them at the tick's end."""
    regions = _regions(design)
    updates = [_update(words, region) for region in regions]
    owned = [{one.name for one in region if isinstance(one, _Register)} for region in regions]
    # For each variable and array, the regions that are woken by each mask of its bits.
    readers: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for n, (assignments, _, _) in enumerate(updates):
        for text, mask in words.sources(value for _, value, _ in assignments).items():
            if text in design.arrays or (text in design.inits and text not in owned[n]):
                readers[design.arrays.get(text, text)][mask] |= 1 << n

    def publish(names: Collection[str]) -> str:
        return "".join(
            f"if (uint64_t moved = {name} ^ {name}_seen) {{\n{name}_seen = {name};\n"
            + "".join(f"if (moved & {m:#x}ull) woken |= {w:#x}ull;\n" for m, w in masks.items())
            + "}\n"
            for name in sorted(names)
            if (masks := readers.get(name))
        )

    # Each region has functions of its own, as a compiler is slow with one long one.
    members, evaluate, commit = "", "", ""
    for n, (assignments, variables, writes) in enumerate(updates):
        bit = f"{1 << n:#x}ull"
        body = Statements(words, assignments, design.inits.keys() - owned[n], watched=True)
        changes = publish(owned[n])
        for array, test, write in writes:
            woken = sum(readers[array].values())
            changes += f"if ({test}) {{\n{write}\nwoken |= {woken:#x}ull;\n}}\n"
        members += (
            f"{variables}APART bool evaluate{n}() {{\nuint64_t moved = 0;\n{body}"
            f"return {' || '.join(['moved', *(test for _, test, _ in writes)])};\n}}\n"
            f"APART uint64_t commit{n}() {{\nuint64_t woken = 0;\n{changes}return woken;\n}}\n"
        )
        evaluate += f"if (RARELY(running & {bit}) && evaluate{n}()) moved |= {bit};\n"
        commit += f"if (RARELY(moved & {bit})) woken |= commit{n}();\n" if changes else ""
    copies = "".join(
        f"{design.inits[name]}\n".replace(" =", "_seen =")
        for name in readers
        if name in design.inits
    )
    return (
        f"{copies}{members}uint64_t due = ~0ull;\nvoid tick() {{\nuint64_t woken = due;\n"
        f"{publish(design.inputs)}uint64_t running = woken, moved = 0;\n"
        f"{evaluate}woken = moved;\n{commit}due = woken;\n}}"
    )


def write_class(module: dict[str, Any], sampled: Collection[str]) -> str:
    """``struct Part`` for a module of Yosys's JSON. Its ``rst`` stays low.

    Each input, of at most a word, is a member, and ``tick()`` is a rising edge of ``clk``. So is
    each output in ``sampled``, which has its value from just before that edge. For any other, a
    method of its name puts the present value in an array of words.
    """
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 20_000)  # a few calls for each gate of the longest path
    try:
        design = _Design(module)
        words, members = Words(design.logic), [*design.inits.values(), *design.members]
        samples: list[Assignment] = []
        for name, port in module["ports"].items():
            if port["direction"] == "output" and name in sampled:
                members.append(f"uint64_t {name} = 0;")
                samples.append((name, words.word(port["bits"]), None))
            elif port["direction"] == "output":
                parts = enumerate(chunks(port["bits"]))
                body = Statements(
                    words, [(f"to[{n}]", words.word(bits), None) for n, bits in parts]
                )
                members.append(f"void {name}(uint64_t *to) const {{\n{body}}}")
        # Samples are wanted in every tick, and share most of their logic with the registers.
        tick = _whole_tick(design, words, samples) if samples else _tick_by_regions(design, words)
        members.append(tick)
    finally:
        sys.setrecursionlimit(limit)
    return "struct Part {\n" + "\n".join(members) + "\n};\n"
