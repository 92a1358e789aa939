"""Runs a graph in the user's own OpenFAST, as an OpenFAST rig describes."""
