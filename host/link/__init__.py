"""The PC's end of the serial link."""
