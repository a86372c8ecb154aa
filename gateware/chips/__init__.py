"""A driver for each family of chips, put together from the components above."""
