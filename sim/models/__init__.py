"""The chips, as their datasheets describe them."""
