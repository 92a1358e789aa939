"""A naive evaluator of multi-rate graphs: each sample by recursion on its definition.

It has no ticks, no schedule and no state. A block is (type, (period, offset), inputs, parameters).
"""

import math
from functools import cache


def evaluate(blocks, duration):
    def time(name, k):
        period, offset = blocks[name][1]
        return offset + k * period

    def newest(name, t):
        period, offset = blocks[name][1]
        return math.floor((t - offset) / period)

    @cache
    def sample(name, k):
        kind, (period, _), inputs, given = blocks[name]
        t = time(name, k)
        if kind == "Clock":
            return float(t)
        if kind == "Step":
            return given["after"] if t >= given["time"] else 0.0
        if kind == "Sum":
            return sample(inputs[0], k) - sample(inputs[1], k)
        (source,) = inputs
        if kind == "Gain":
            return given["gain"] * sample(source, k)
        if kind == "UnitDelay":
            return sample(source, k - 1) if k else given["initial"]
        if kind == "Integrator":
            before = k and sample(name, k - 1) + float(period) * sample(source, k - 1)
            return before if k else given["initial"]
        last, source_period = newest(source, t), blocks[source][1][0]
        if given["mode"] == "mean":
            window = range(max(0, last + 1 - period // source_period), last + 1)
            return sum(sample(source, n) for n in window) / len(window)
        if given["mode"] == "deterministic" and source_period > period:
            last -= 1
        return sample(source, last) if last >= 0 else given["initial"]

    # In order of time, which keeps the recursion shallow.
    due = [(time(name, k), name, k) for name in blocks for k in range(newest(name, duration) + 1)]
    results = {name: ([], []) for name in blocks}
    for t, name, k in sorted(due):
        if t < duration:
            results[name][0].append(float(t))
            results[name][1].append(sample(name, k))
    return results
