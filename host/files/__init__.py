"""Reads layouts, pictures, tables and light programs."""
