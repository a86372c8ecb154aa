"""The order in which the 16-bit chips deal a level out, as all three datasheets list it."""

import numpy as np

# The datasheets' first 32. They go on with these plus 2, then plus 1, then plus 3.
_FIRST = [1, 65, 33, 97, 17, 81, 49, 113, 9, 73, 41, 105, 25, 89, 57, 121]
_FIRST += [5, 69, 37, 101, 21, 85, 53, 117, 13, 77, 45, 109, 29, 93, 61, 125]
ORDER = [segment + more for more in (0, 2, 1, 3) for segment in _FIRST]


def spread(levels):
    """For each clock of a period, and each output: whether it is on."""
    lengths = np.zeros((128, len(levels)), int)
    for output, level in enumerate(levels):
        lengths[:, output] = level // 128
        lengths[np.array(ORDER[: level % 128], int) - 1, output] += 1
    return (np.arange(512)[:, None] < lengths[:, None, :]).reshape(65536, -1)
