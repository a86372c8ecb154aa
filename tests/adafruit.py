"""What Adafruit's CircuitPython libraries send for a frame, caught on a fake SPI bus.

``levels`` are in our order: chip 0 is nearest the controller, and outputs 3n to 3n + 2 of an RGB
part are Rn, Gn and Bn. The bits come back in the order in which they are sent.
"""

import importlib
import sys
from types import SimpleNamespace
from unittest import mock

# Blinka's own modules look for a board as they are imported, so they never are.
_STAND_INS = {
    "micropython": SimpleNamespace(const=lambda value: value),
    "busio": SimpleNamespace(SPI=object),
    "digitalio": SimpleNamespace(DigitalInOut=object),
}


def _library(name):
    with mock.patch.dict(sys.modules, _STAND_INS):
        return importlib.import_module(name)


class FakeSPI:
    """Mode 0, top bit first. ``bits`` is all that has been written."""

    frequency = 1_000_000

    def __init__(self):
        self.bits = []

    def try_lock(self):
        return True

    def unlock(self):
        pass

    def configure(self, *, baudrate, polarity, phase):
        assert (polarity, phase) == (0, 0)

    def write(self, buffer, *, start=0, end=None):
        # The TLC5947's library asks for a byte more than it has, which a slice leaves out.
        self.bits += [byte >> n & 1 for byte in buffer[start:end] for n in reversed(range(8))]


class FakeLatch:
    """``rises`` has, for each time that the pin rose, how many bits ``spi`` had sent."""

    def __init__(self, spi):
        self._spi, self._value, self.rises = spi, False, []

    def switch_to_output(self, value):
        self.value = value

    @property
    def value(self):
        return self._value

    @value.setter
    def value(self, value):
        if value and not self._value:
            self.rises.append(len(self._spi.bits))
        self._value = value


def tlc5947_bits(levels):
    """For 12-bit ``levels``. XLAT follows the last bit, and BLANK is never driven."""
    spi = FakeSPI()
    latch = FakeLatch(spi)
    library = _library("adafruit_tlc5947")
    chain = library.TLC5947(spi, latch, auto_write=False, num_drivers=len(levels) // 24)
    for channel, level in enumerate(levels):
        chain[channel] = int(level)
    chain.write()
    assert latch.rises == [len(spi.bits)]
    return spi.bits


def tlc59711_bits(levels, **settings):
    """For 16-bit ``levels``. ``settings`` are the library's own, such as ``bcr`` or ``tmgrst``."""
    spi, pixels = FakeSPI(), len(levels) // 3
    chain = _library("adafruit_tlc59711").TLC59711(spi, pixel_count=pixels)
    for name, value in settings.items():
        assert hasattr(chain, name), name
        setattr(chain, name, value)
    chain.update_BCData()
    chain.update_fc()
    for n in range(pixels):  # its pixel 0 is the last of the farthest chip
        chain[pixels - 1 - n] = tuple(int(level) for level in levels[3 * n : 3 * n + 3])
    chain.show()
    return spi.bits
