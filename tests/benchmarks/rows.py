"""Cells of the benchmarks' tables."""


def verdict(target, met):
    return f"{target}: {'met' if met else 'MISSED'}"


def duration(seconds):
    size, unit = next(
        u for u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= u[0]
    )
    return f"{seconds / (size or 1e-9):.3g} {unit}"
