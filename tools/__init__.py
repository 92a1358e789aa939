"""The command line, and the tools built on the engine and the block library."""
