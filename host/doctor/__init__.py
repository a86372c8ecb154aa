"""Finds what is wrong with the wiring, the chips and the LEDs."""
