"""An FPGA controller, chip models and host tools for TI's TLC59xx LED drivers."""

__version__ = "0.2.0"
