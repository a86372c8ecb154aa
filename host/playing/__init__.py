"""Turns frames into levels, and sends them on time."""
