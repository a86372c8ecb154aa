"""Where levels are kept, and what happens to them on their way to a driver."""
