"""Bitstreams for iCE40 boards. The only vendor primitives are here."""
