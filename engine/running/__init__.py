"""Stage 4, running.

It takes a `Schedule`, has its code generated, and steps it. It gives samples to the logs, or a
`RunFault` that names the block at fault.
"""

# mypy: implicit-reexport

from .executor import Executor, Feeds, Progress, compile_kernels, unwatched
from .faults import outcome_of, stopped
from .notices import Message, messages, read_warnings, standing_warnings
