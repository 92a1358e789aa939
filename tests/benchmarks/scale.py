"""Graphs of many blocks, and graphs just past each limit."""

_CELL = """  e{n}: {{type: Sum, signs: "+-"}}
  k{n}: {{type: Gain, gain: {gain}}}
  f{n}: {{type: TransferFunction, num: [0.1], den: [1, -{pole}], domain: z}}
  s{n}: {{type: Saturation, lower: -2, upper: 2}}
"""


def loops(blocks):
    """The text of a chain of feedback loops, four blocks each, with no two gains alike."""
    count = blocks // 4
    cells = (_CELL.format(n=n, gain=1 + n / count, pole=0.9 - n / 1e6) for n in range(1, count + 1))
    wires = (
        f"  - s{n - 1} -> e{n}.u1 -> k{n} -> f{n} -> s{n} -> e{n}.u2\n" for n in range(1, count + 1)
    )
    return (
        "rates: {main: 1 kHz}\nblocks:\n  s0: {type: Sine, frequency: 1}\n"
        f"{''.join(cells)}wires:\n{''.join(wires)}log: {{y: s{count}}}\n"
    )


def _graph(*blocks, top=""):
    named = "".join(f"  b{n}: {{type: {block}}}\n" for n, block in enumerate(blocks))
    return f"{top}\nrates: {{main: 1 kHz}}\nduration: 1 ms\nblocks:\n{named}"


def _repeating(first, form, depth):
    """Parameters that each hold ten of the one before."""
    lists = (f"  p{n + 1}: &p{n + 1} [{', '.join([form.format(n)] * 10)}]\n" for n in range(depth))
    return f"parameters:\n  p0: &p0 {first}\n{''.join(lists)}"


def _nested(depth, copies):
    files = [_graph(*[f"Subsystem, graph: part{n + 1}.yaml"] * copies) for n in range(depth)]
    return [*files, _graph("Clock")]


def _wide(block, count, width=250_000):
    chain = f"wires: [{' -> '.join(f'b{n}' for n in range(count + 1))}]"
    return _graph(f"Excitation, amplitude: 1, width: {width}", *[block] * count, top=chain)


#: The text of the graph, or of the graph and its subsystems; and words of the refusal.
PAST_LIMITS = {
    "file size": (lambda: _graph("Clock") + "#" * (16 << 20), "limit of 16 MB"),
    "values": (lambda: _graph(f"Constant, value: [{'1,' * 1_000_001}]"), "1,000,000 values"),
    "YAML nesting": (lambda: _graph(f"Constant, value: {'[' * 99}"), "more than 32 deep"),
    "aliases": (lambda: _graph("Clock", top=_repeating(1, "*p{}", 12)), "1,000,000 values"),
    "blocks": (lambda: _graph(*["Clock"] * 100_001), "100,000 blocks"),
    "subsystem nesting": (lambda: _nested(40, 1), "more than 32 deep"),
    "subsystem expansion": (lambda: _nested(9, 10), "100,000 blocks"),
    "signal width": (lambda: _graph("Excitation, amplitude: 1, width: 250001"), "is 250,000"),
    "one state": (lambda: _wide("Delay, samples: 1e9", 1), "30,000,000"),
    "all signals": (lambda: _wide("Saturation", 1000), "30,000,000 numbers"),
    "all states": (
        lambda: _wide("Delay, samples: 9, initial: 1", 20, 100_000),
        "30,000,000 numbers",
    ),
    "size of a value": (
        lambda: _graph("Constant, value: $p8", top=_repeating(1, "$p{}", 8)),
        "250,000 numbers",
    ),
    "a long list": (lambda: _graph(f"Constant, value: [{'1, ' * 900_000}]"), "250,000 numbers"),
    "shared values": (
        lambda: _graph(*["Constant, value: $p5"] * 1000, top=_repeating(1, "$p{}", 5)),
        "30,000,000 numbers",
    ),
    "arithmetic": (
        lambda: _graph("Constant, value: $p5 * 2", top=_repeating(1, "$p{}", 5)),
        "50,000 operations",
    ),
    "a power": (lambda: _graph("Constant, value: 9 ** 9 ** 9 ** 9"), "too large"),
    "common tick": (lambda: _graph("Clock, rate: 0.333333333333 s", "Clock, rate: main"), "0.1 ns"),
}


def past_limit(name, folder):
    """Writes the files, and gives the top one."""
    texts = PAST_LIMITS[name][0]()
    for n, text in enumerate([texts] if isinstance(texts, str) else texts):
        (folder / f"part{n}.yaml").write_text(text)
    return folder / "part0.yaml"
