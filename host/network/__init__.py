"""Receives frames from show software."""
