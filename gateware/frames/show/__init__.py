"""The stored show: frames from the flash memory, with no PC."""
