"""Verilog for any FPGA, and the files that go with it."""
