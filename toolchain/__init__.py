"""Runs Yosys, nextpnr and compilers, and turns a component into Verilog."""
