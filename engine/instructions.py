"""The table that `program` writes and `loop` walks.

A row is (operation, a, b, n, mark). Addresses are absolute.
"""

import numpy as np

COLUMNS = 5
OPERATION, A, B, N, MARK = range(COLUMNS)

CALL = 0  # Call the kernel at a, with the record at b.
COPY_FLOAT = 1  # Copy one float from a to b. The first tick at which it is not finite is marked.
COPY_FLOATS = 2  # The same for n floats.
COPY_BYTES = 3  # Copy n bytes from a to b.
WHEN = 4  # Unless clock a is due, go to row b.
GUARD = 5  # Stop unless the n floats at a are finite.
RECORD = 6  # Copy n bytes from a to b, and advance b.
FEED = 7  # Copy n bytes from a to b, and advance a.
PYTHON = 8  # Return to the caller, which runs its method number a and calls again.

UNMARKED = -1
NEVER = 1 << 62

# Why the loop returned.
REACHED_STOP, NEEDS_PYTHON, KERNEL_RAISED, NOT_FINITE = range(4)

CONTROL = np.dtype(
    [
        ("table", np.int64),
        ("rows", np.int64),
        ("clocks", np.int64),  # Rows of (next tick, period in ticks).
        ("clock_count", np.int64),
        ("stop", np.int64),  # Run the ticks before this one.
        ("tick", np.int64),  # The tick in progress, or else the next.
        ("row", np.int64),  # Where to go on within a tick; 0 between ticks.
        ("status", np.int64),
        ("exception", np.int64),
        ("numerator", np.float64),  # Of the base period.
        ("denominator", np.float64),
        ("time", np.float64),
    ],
    align=True,
)
