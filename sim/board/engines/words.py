"""Turns the netlist that Yosys writes as JSON into operations on 64-bit words."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ....toolchain.tools import ToolError

WORD = 64
#: A net's number, or one of "0", "1" and "x". The last counts as 0.
Bit = int | str

#: Its arguments are a condition, the value if that is true, and the value if not.
CHOICE = "{} ? {} : {}"
_BITWISE = {"and": "{} & {}", "or": "{} | {}", "xor": "{} ^ {}", "xnor": "~({} ^ {})", "not": "~{}"}
_SUMS = {"add": "{} + {}", "sub": "{} - {}", "neg": "-{}", "mul": "{} * {}"}
_ORDERS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_UNSIGNED = {"divfloor": "quotient({}, {})", "modfloor": "remainder_of({}, {})"}
#: Yosys commands that break into gates what ``Words`` does not take whole: operations on more than
#: a word, and rare ones.
TO_GATES = """
select -set wide r:A_WIDTH>64 r:B_WIDTH>64 r:Y_WIDTH>64 %u %u
select -set narrow_only t:$add t:$sub t:$neg t:$[lg][te] t:$sh* t:$ssh* t:$*floor t:$reduce_xor
select -set rare t:$*floor r:A_SIGNED=1 %i t:$shift* r:B_SIGNED=1 %i t:$div t:$mod t:$reduce_xnor
techmap @wide @narrow_only %i @rare
"""


class Operation(NamedTuple):
    #: A C++ expression, with ``{}`` for each argument.
    text: str
    #: Places in ``Words.operations``, all before its own.
    arguments: tuple[int, ...]


def chunks(bits: Sequence[Bit]) -> list[Sequence[Bit]]:
    return [bits[first : first + WORD] for first in range(0, len(bits), WORD)]


def number(digits: str) -> int:
    return int(digits.replace("x", "0") or "0", 2)


class _FalseLoopError(Exception):
    pass


class Words:
    """The combinational logic among ``cells``, as far as ``word`` is asked for it.

    Equal operations are made once, and no result has a bit set beyond its width.
    """

    def __init__(self, cells: Sequence[dict[str, Any]]) -> None:
        self.operations: list[Operation] = []
        self._known: dict[Operation, int] = {}
        self._constants: dict[int, int] = {}
        self._slices: dict[int, tuple[int, int]] = {}  # the word, and a mask of the bits taken
        self._cells = cells
        # For each net: a span of at most a word that holds it, and its place in that span. A span
        # is a cell's number, and where its part of that cell's output starts and stops.
        self._nets: dict[Bit, tuple[tuple[int, int, int], int]] = {}
        self._spans: dict[tuple[int, int, int], int] = {}
        self._open: list[tuple[int, int, int]] = []
        for index in range(len(cells)):
            self._divide(index, WORD)

    def make(self, text: str, *arguments: int) -> int:
        operation = Operation(text, arguments)
        if operation not in self._known:
            self._known[operation] = len(self.operations)
            self.operations.append(operation)
        return self._known[operation]

    def constant(self, value: int) -> int:
        made = self.make(f"{value:#x}ull")
        self._constants[made] = value
        return made

    def choose(self, condition: int, true: int, false: int) -> int:
        if condition in self._constants or true == false:
            return true if self._constants.get(condition) else false
        if (self._constants.get(true), self._constants.get(false)) == (1, 0):
            return self.make("{} != 0", condition)
        return self.make(CHOICE, condition, true, false)

    def word(self, bits: Sequence[Bit]) -> int:
        """The operation that gives these bits, of which the lowest is first."""
        while True:
            try:
                return self._word(bits)
            except _FalseLoopError:
                self._open.clear()

    def choices(self, bits: Sequence[Bit]) -> int:
        """As ``word``, but where all the bits are chosen by one condition, it is tested once."""
        places = [self._nets.get(bit) for bit in bits]
        cells = {place[0][0] for place in places if place}
        if len(cells) < 2 or any(self._kind(cell) != "mux" for cell in cells):
            return self.word(bits)
        conditions = {self.word(self._cells[cell]["connections"]["S"]) for cell in cells}
        if len(conditions) > 1:
            return self.word(bits)

        def arm(port: str) -> int:
            chosen = list(bits)
            for n, place in enumerate(places):
                if place:
                    (cell, start, _), offset = place
                    chosen[n] = self._cells[cell]["connections"][port][start + offset]
            return self.choices(chosen)

        return self.choose(conditions.pop(), arm("B"), arm("A"))

    def sources(self, operations: Iterable[int]) -> dict[str, int]:
        """The text of all that ``operations`` depend on, with a mask of the bits that matter."""
        found: dict[str, int] = {}
        seen, waiting = set(), list(operations)
        while waiting:
            if (index := waiting.pop()) not in seen:
                seen.add(index)
                whole, mask = self._slices.get(index, (index, 2**WORD - 1))
                text, arguments = self.operations[whole]
                found[text] = found.get(text, 0) | mask
                waiting += arguments
        return found

    def _divide(self, cell: int, width: int) -> None:
        bits = self._cells[cell]["connections"]["Y"]
        for place, bit in enumerate(bits):
            start = place - place % width
            self._nets[bit] = (cell, start, min(start + width, len(bits))), place - start

    def _word(self, bits: Sequence[Bit]) -> int:
        # The bits that come from one span by the same shift are moved together.
        masks: dict[tuple[tuple[int, int, int], int], int] = {}
        terms, place = [], 0
        for bit, same in groupby(bits):
            count = len(list(same))
            if bit in self._nets and count > 2:
                terms.append(self.make(f"-{{}} & {2**count - 1 << place:#x}ull", self._word([bit])))
            elif bit in self._nets:
                span, offset = self._nets[bit]
                for to in range(place, place + count):
                    masks[span, to - offset] = masks.get((span, to - offset), 0) | 1 << to
            place += count
        for (span, shift), mask in masks.items():
            term = whole = self._span(span)
            if shift:
                term = self.make(f"{{}} {'<<' if shift > 0 else '>>'} {abs(shift)}", term)
            if mask != (2 ** (span[2] - span[1]) - 1 << WORD + shift) >> WORD:
                term = self.make(f"{{}} & {mask:#x}ull", term)
            if not self.operations[whole].arguments:
                self._slices[term] = whole, mask << WORD >> WORD + shift
            terms.append(term)
        ones = sum(1 << place for place, bit in enumerate(bits) if bit == "1")
        return self._join("|", terms + [self.constant(ones)] * bool(ones or not terms))

    def _join(self, operator: str, terms: Sequence[int]) -> int:
        text = f" {operator} ".join(["{}"] * len(terms))
        return terms[0] if len(terms) == 1 else self.make(text, *terms)

    def _span(self, span: tuple[int, int, int]) -> int:
        if span in self._open:
            # One bit of a word may depend on another, so the words on the loop go bit by bit.
            loop = self._open[self._open.index(span) :]
            wide = [c for c, start, stop in loop if stop - start > 1]
            if not (wide := [c for c in wide if self._kind(c) in (*_BITWISE, "mux", "pmux")]):
                raise ToolError("the design has a combinational loop")
            for cell in wide:
                self._divide(cell, 1)
            raise _FalseLoopError
        if span not in self._spans:
            self._open.append(span)
            self._spans[span] = self._evaluate(*span)
            self._open.pop()
        return self._spans[span]

    def _kind(self, cell: int) -> str:
        return self._cells[cell]["type"].strip("$_").lower()

    def _evaluate(self, index: int, start: int, stop: int) -> int:
        cell, kind, width = self._cells[index], self._kind(index), stop - start
        ports, word, make = cell["connections"], self._word, self.make
        signed = number(cell.get("parameters", {}).get("A_SIGNED", "0"))
        operands = [ports[name] for name in "AB" if name in ports]

        def extended(bits: list[Bit], length: int) -> list[Bit]:
            return (bits + (bits[-1:] if signed and bits else ["0"]) * length)[:length]

        def cut(text: str, *arguments: int) -> int:
            return make(f"({text}) & {2**width - 1:#x}ull", *arguments)

        if kind == "stored":
            return make(cell["words"][start // WORD], *map(word, operands))
        if kind in ("mux", "pmux"):
            value = word(ports["A"][start:stop])
            for case, select in reversed(list(enumerate(ports["S"]))):
                bits = ports["B"][case * len(ports["Y"]) :][start:stop]
                value = self.choose(word([select]), word(bits), value)
            return value
        if kind == "mul" and stop > WORD:
            a, b = (chunks(extended(bits, stop)) for bits in operands)
            factors = "{{" + ", ".join(["{}"] * len(a)) + "}}"
            return cut(f"top_of_product({factors}, {factors})", *map(word, a + b))
        if text := (_BITWISE | _SUMS).get(kind):
            arguments = (word(extended(bits, stop)[start:]) for bits in operands)
            return (make if kind in ("and", "or", "xor") else cut)(text, *arguments)
        if kind in ("shl", "sshl", "shr", "sshr", "shift", "shiftx"):
            length = WORD if kind == "sshr" else max(len(ports["A"]), width)
            function = "left" if "shl" in kind else "signed_right" if signed else "right"
            function = "right" if function == "signed_right" and kind != "sshr" else function
            return cut(function + "({}, {})", word(extended(ports["A"], length)), word(ports["B"]))
        if kind in _UNSIGNED:
            return cut(_UNSIGNED[kind], *map(word, operands))
        if kind in _ORDERS:
            side = "int64_t({})" if signed else "{}"
            arguments = (word(extended(bits, WORD)) for bits in operands)
            return make(f"{side} {_ORDERS[kind]} {side}", *arguments)
        if start:  # the rest give one bit
            return self.constant(0)
        if kind == "reduce_and":
            kind, operands = "eq", [ports["A"], ["1"] * len(ports["A"])]
        if kind in ("eq", "ne", "eqx", "nex"):
            a, b = (chunks(extended(bits, max(1, *map(len, operands)))) for bits in operands)
            test, operator = ("{} == {}", "&") if "eq" in kind else ("{} != {}", "|")
            pairs = zip(map(word, a), map(word, b), strict=True)
            return self._join(operator, [make(test, *pair) for pair in pairs])
        if kind == "reduce_xor":
            return make("__builtin_parityll({})", word(ports["A"]))
        tests = {"reduce_or": "{} != 0", "reduce_bool": "{} != 0", "logic_not": "!{}"}
        tests |= {"logic_and": "{} && {}", "logic_or": "{} || {}"}
        if kind not in tests:
            raise ToolError(f"the compiled engine has no {cell['type']} cell")
        anys = (self._join("|", [word(c) for c in chunks(bits or ["0"])]) for bits in operands)
        return make(tests[kind], *anys)
