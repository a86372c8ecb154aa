class LinkError(OSError):
    """The board cannot be found, does not answer, or is not one that this host can use."""
