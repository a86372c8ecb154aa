"""Holds waveforms against the chips' rules."""
