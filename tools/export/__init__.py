"""A graph as native code that needs no Python."""
