"""The two simulators that a virtual board can run on."""
