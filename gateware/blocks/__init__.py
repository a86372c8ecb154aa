"""Counters and memories that know nothing of LEDs."""
