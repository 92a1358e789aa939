"""Stage 3, generating code.

It takes a `Schedule`. It gives an `Arena`, the memory of all blocks; a `Program`, the table of
instructions for a tick; and machine code for the blocks' kernels or for the whole table.
"""

# mypy: implicit-reexport

from .arena import Arena, Change, fingerprint
from .instructions import CALL, ELEMENT_BITS, FINISH, GUARD, HALT, MOST_WATCHED, NEVER
from .linking import LinkedProgram, export_obstacle
from .native import KernelFunction, cache_folder, host_machine, host_processor
