"""Runs a graph against the clock, with the log writer and the supervisor in other processes."""
