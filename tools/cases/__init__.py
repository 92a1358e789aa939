"""Tests of blocks and graphs that are written in YAML."""
