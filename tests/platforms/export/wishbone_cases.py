"""Runs inside Icarus, under cocotb: cocotbext-wishbone's master against the manual's register map.

The build is 2 chains of 3 TLC5941s in 2 rows, dithered. SOUT is high on chain 0, low on 1.
"""

import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge
from cocotbext.wishbone.driver import WBOp, WishboneMaster

CHANNELS, OUTPUTS, REPORT_BYTES = 192, 96, 3 * 24 + 1
ID, BUILD, SHAPE, CONTROL, COMMIT, STATUS, IRQ_ENABLE, IRQ_PENDING, REQUEST, REPORT = range(10)
SETTINGS, LEVELS = 0x10000 // 4, 0x20000 // 4
READY, REPORTED, FAULT, HOT = 1, 2, 4, 8
SIGNALS = {name: f"{name}_i" for name in ("cyc", "stb", "we", "adr", "sel")}
SIGNALS |= {"datwr": "dat_i", "datrd": "dat_o", "ack": "ack_o"}
case = cocotb.test(timeout_time=3, timeout_unit="ms")


class Bus:
    @classmethod
    async def start(cls, dut):
        self = cls()
        self.dut, self.random = dut, random.Random(0)
        dut.rst.value = dut.sout.value = dut.xerr.value = 1
        dut.wb_cyc_i.value = dut.wb_stb_i.value = 0
        Clock(dut.clk, 20, "ns", impl="gpi").start()
        await ClockCycles(dut.clk, 2)
        dut.rst.value = 0
        self.master = WishboneMaster(dut, "wb", dut.clk, signals_dict=SIGNALS)
        return self

    async def cycle(self, accesses, within=0):
        """One block cycle of (address, data, selects), with wait states of the master's own."""
        operations = [
            WBOp(address, data, self.random.choice([0, 0, 1, 5]), selects, within)
            for address, data, selects in accesses
        ]
        results = await self.master.send_cycle(operations)
        assert [result.ack for result in results] == [1] * len(accesses)
        self.waited = max(result.waitAck for result in results)
        return [int(result.datrd) for result in results]

    async def read(self, *addresses, within=0):
        return await self.cycle([(address, None, 15) for address in addresses], within)

    async def write(self, address, data, selects=15):
        await self.cycle([(address, data, selects)])

    async def until(self, bit):
        while not (await self.read(STATUS))[0] & bit:
            await ClockCycles(self.dut.clk, 200)

    async def drafts(self):
        return await self.read(
            *range(LEVELS, LEVELS + CHANNELS), *range(SETTINGS, SETTINGS + OUTPUTS)
        )


@case
async def registers_describe_the_build_and_ignore_writes(dut):
    bus = await Bus.start(dut)
    await bus.cycle([(address, 0xFFFFFFFF, 15) for address in (ID, BUILD, SHAPE, STATUS, REPORT)])
    assert await bus.read(*range(10), within=4) == [0x544C4301, 0x301, 0x020203, *[0] * 7]
    assert await bus.cycle([(ID, None, 0)]) == [0x544C4301]  # as PicoRV32 reads


@case
async def byte_selects_change_only_their_bytes(dut):
    bus = await Bus.start(dut)
    held = dict.fromkeys(range(LEVELS, LEVELS + CHANNELS), 0)
    held |= dict.fromkeys(range(SETTINGS, SETTINGS + OUTPUTS), 63)
    held |= {CONTROL: 0, IRQ_ENABLE: 0}
    few = [LEVELS, LEVELS + 95, LEVELS + 191, SETTINGS, SETTINGS + 95, CONTROL, IRQ_ENABLE]
    accesses, expected = [], []
    for address in few:
        bits = {CONTROL: 1, IRQ_ENABLE: 15}.get(address, 0xF0FFF if address >= LEVELS else 0xFFF)
        for selects in bus.random.sample(range(16), 16):
            data = ~held[address] & 0xFFFFFFFF
            mask = bits & sum(0xFF << 8 * byte for byte in range(4) if selects >> byte & 1)
            held[address] ^= mask
            accesses += [(address, data, selects), (address, None, 15)]
            expected.append(held[address])
    assert (await bus.cycle(accesses))[1::2] == expected
    assert await bus.read(*held) == list(held.values())


@case
async def unmapped_addresses_answer_at_once_and_alias_nothing(dut):
    bus = await Bus.start(dut)
    mapped = {*range(10), *range(LEVELS, LEVELS + CHANNELS), *range(SETTINGS, SETTINGS + OUTPUTS)}
    near = {a ^ 1 << bit for a in (CONTROL, COMMIT, LEVELS + 1, SETTINGS + 1) for bit in range(16)}
    edges = {
        10,
        SETTINGS - 1,
        SETTINGS + OUTPUTS,
        LEVELS - 1,
        LEVELS + CHANNELS,
        LEVELS + 255,
        0xFFFF,
    }
    unmapped = sorted((near | edges) - mapped)
    # First while the drafts are shut, as they are after reset, and then while they are open.
    for ready in (0, READY):
        assert await bus.read(STATUS) == [ready]
        await bus.cycle([(address, 0xFFFFFFFF, 15) for address in unmapped], within=4)
        assert await bus.read(*unmapped, within=4) == [0] * len(unmapped)
        await bus.until(READY)
    assert await bus.read(CONTROL, STATUS, IRQ_ENABLE) == [0, READY, 0]
    assert await bus.drafts() == [0] * CHANNELS + [63] * OUTPUTS


@case
async def draft_waits_for_a_commit_and_an_abandoned_write_does_nothing(dut):
    bus = await Bus.start(dut)
    await bus.write(LEVELS, 1)
    await bus.cycle([(COMMIT, 1, 15), (COMMIT, 1, 15)], within=4)
    assert await bus.read(STATUS) == [0]
    await bus.write(LEVELS + 1, 2)
    assert bus.waited > 1000

    for clocks in range(1, 4):
        for dropped in (dut.wb_cyc_i, dut.wb_stb_i):
            dut.wb_adr_i.value, dut.wb_dat_i.value = LEVELS, 7
            dut.wb_cyc_i.value = dut.wb_stb_i.value = dut.wb_we_i.value = 1
            await ClockCycles(dut.clk, clocks)
            dropped.value = 0
            for _ in range(5):
                await RisingEdge(dut.clk)
                assert not dut.wb_ack_o.value
    assert await bus.read(LEVELS, LEVELS + 1, within=5) == [1, 2]


@case
async def both_drafts_are_committed_by_one_write(dut):
    bus = await Bus.start(dut)
    await bus.cycle([(SETTINGS + 47, 0b101100, 15), (LEVELS + 47, 0xA5F, 15), (COMMIT, 3, 15)])

    async def first_word(bits):
        """Chain 0's, after a marker of that length."""
        word = 0
        for _ in range(2 * bits):
            await RisingEdge(dut.sclk)
            word = word << 1 | int(dut.sin.value) & 1
        return word % 2**bits

    await RisingEdge(dut.mode)
    assert await first_word(6) == 0b101100
    await bus.until(READY)
    words = []
    for _ in range(2):  # one for each row
        await FallingEdge(dut.xlat)
        await RisingEdge(dut.sclk)  # the extra pulse
        words.append(await first_word(12))
    assert 0xA5F in words


@case
async def fault_interrupts_once_and_only_if_enabled(dut):
    bus = await Bus.start(dut)
    await bus.until(READY)
    dut.xerr.value = 0
    await bus.until(FAULT)
    assert (await bus.read(IRQ_PENDING), dut.irq.value) == ([READY | FAULT], 0)
    await bus.write(IRQ_ENABLE, FAULT)
    await bus.cycle([(IRQ_PENDING, READY, 15), (IRQ_PENDING, FAULT, 14)])
    assert (await bus.read(IRQ_PENDING), dut.irq.value) == ([FAULT], 1)
    await bus.write(IRQ_PENDING, FAULT)
    assert (await bus.read(IRQ_PENDING, STATUS), dut.irq.value) == ([0, READY | FAULT], 0)


@case
async def new_request_drops_a_half_read_report(dut):
    bus = await Bus.start(dut)
    await bus.write(CONTROL, 1)  # in the dark, transfers follow each other closely
    await bus.cycle([(REQUEST, 0x0001, 15), (REQUEST, 0x0100, 2)])
    await bus.cycle([(REQUEST, 0x0002, 15), (REQUEST, 0x0200, 15)])  # no such chain or row
    assert await bus.read(REQUEST) == [0x0101]
    await bus.until(REPORTED)
    assert await bus.read(REPORT, REPORT) == [0x200, 0x200]  # chain 1's SOUT is low
    await bus.write(REQUEST, 0)
    assert await bus.read(REPORT) == [0]
    await bus.until(REPORTED)
    # The flags are 0: XERR is high, and a stuck SOUT is not an intact chain.
    assert await bus.read(*[REPORT] * (REPORT_BYTES + 1)) == [0x2FF] * 72 + [0x300, 0]
    assert await bus.read(STATUS, IRQ_PENDING) == [READY, READY | REPORTED]
    assert dut.blank.value == 1
