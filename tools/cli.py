"""The `rategraph` command. Each subcommand imports what it needs, so that `--help` is quick."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

TEST_FAILED, BAD_INPUT, FAULT, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    help="Multi-rate block diagrams for control, written in YAML and run as compiled code.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

GraphArgument = Annotated[Path, typer.Argument(metavar="GRAPH", help="The graph file.")]
RigOption = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A rig file or a recording, instead of the graph's rig."),
]
EmulateOption = Annotated[
    bool, typer.Option("--emulate", help="Rehearse: emulators stand in for the rig's devices.")
]
PythonOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Run this Python file for its blocks. May be repeated."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter of the graph (ki=3), a block (pi.kp=0.1) or the rig "
        "(rig.wind_speed=4.5), or give a file of such values. May be repeated.",
    ),
]


@app.command()
def run(
    graph: GraphArgument,
    rig: RigOption = None,
    duration: Annotated[
        str | None,
        typer.Option(
            metavar="S", help="Seconds, or a quantity such as 2min, instead of the graph's."
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds every random block; 0 by default.")
    ] = None,
    settings: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the log: .h5, .csv or .mat.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the log if it exists.")] = False,
    interpret: Annotated[
        bool, typer.Option("--interpret", help="Run the blocks as plain Python, to debug them.")
    ] = False,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Pace the run by the clock, as a hardware rig does.")
    ] = False,
    emulate: EmulateOption = False,
    final: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save every block's last outputs, as .npz."),
    ] = None,
    scope: Annotated[
        bool, typer.Option("--scope", help="Watch and tune it in a browser, in real time.")
    ] = False,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The scope's; by default 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The scope's; by default a free one."),
    ] = None,
) -> None:
    """Run a graph, and summarise its logged signals."""
    with _exit_codes():
        from .run import Options, run_graph

        run_graph(
            graph,
            Options(
                rig,
                duration,
                seed,
                settings or [],
                out,
                force,
                interpret,
                realtime,
                emulate,
                final,
                scope,
                host,
                port,
            ),
        )


@app.command()
def check(graph: GraphArgument, rig: RigOption = None, settings: SetOption = None) -> None:
    """Report every error in a graph, or else its schedule, rates and types."""
    with _exit_codes():
        from .check import check_graph

        check_graph(graph, rig, settings or [])


@app.command()
def draw(
    graph: GraphArgument,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The picture: .svg, .png, .pdf or .dot.")
    ],
    expand: Annotated[bool, typer.Option("--expand", help="Open the subsystems.")] = False,
    with_rig: Annotated[bool, typer.Option("--with-rig", help="Draw the graph's rig too.")] = False,
    rig: RigOption = None,
    order: Annotated[bool, typer.Option("--order", help="Number the blocks as they run.")] = False,
    settings: SetOption = None,
) -> None:
    """Draw a graph. One with errors is drawn too, with its faults in red."""
    with _exit_codes():
        from .diagram.picture import draw_graph

        draw_graph(graph, out, rig, settings or [], expand=expand, with_rig=with_rig, order=order)


@app.command("test")
def run_cases(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Test files, or folders to search.")
    ],
    only: Annotated[
        str, typer.Option(metavar="TEXT", help="Run only the cases with this in their names.")
    ] = "",
    plot: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Plot each output that fails.")
    ] = None,
) -> None:
    """Run tests of blocks and graphs that are written in YAML."""
    with _exit_codes():
        from .cases.command import run_tests

        if not run_tests(paths, only, plot):
            raise typer.Exit(TEST_FAILED)


class Picture(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


FiguresOption = Annotated[
    Picture | None,
    typer.Option(help="Also save each figure as a file, in a folder beside the page."),
]


@app.command()
def sweep(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the results; by default results/STUDY."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; by default one per core.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, to run there.")
    ] = None,
    figures: FiguresOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace another study's results.")
    ] = False,
) -> None:
    """Run a study: graphs against conditions and seeds. Runs that are known are not repeated."""
    with _exit_codes():
        from .study.command import run_study

        run_study(study, out or Path("results", study.stem), jobs, cluster, force, figures)


def _signal(role: str) -> Any:
    return typer.Option(metavar="NAMES", help=f"The {role}, if the log has another name for it.")


@app.command()
def report(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Logs or data files. The first is the baseline."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("report.html"),
    start: Annotated[
        str, typer.Option("--from", metavar="S", help="Score from this time on.")
    ] = "0",
    end: Annotated[str | None, typer.Option("--to", metavar="S", help="Score up to it.")] = None,
    signals: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Only these signals, with commas between.")
    ] = None,
    loads: Annotated[str | None, _signal("blade loads")] = None,
    pitch: Annotated[str | None, _signal("pitch")] = None,
    azimuth: Annotated[str | None, _signal("azimuth")] = None,
    angles: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of a pitch or an azimuth that has none.")
    ] = None,
    slope: Annotated[
        float, typer.Option(metavar="M", min=1, max=100, help="The Wöhler exponent, for fatigue.")
    ] = 10,
    figures: FiguresOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a file that is no report.")
    ] = False,
) -> None:
    """Plots and figures of runs, as one HTML page."""
    with _exit_codes():
        from .report.command import Options, write_report

        roles = {"loads": loads, "pitch": pitch, "azimuth": azimuth}
        write_report(logs, out, Options(start, end, signals, roles, angles, slope, figures, force))


@app.command()
def linearize(
    graph: GraphArgument,
    source: Annotated[
        str | None, typer.Option("--from", metavar="SIGNAL", help="The input is added here.")
    ] = None,
    target: Annotated[
        str | None, typer.Option("--to", metavar="SIGNAL", help="The output.")
    ] = None,
    opened: Annotated[
        list[str] | None,
        typer.Option("--open", metavar="SIGNAL", help="Cut this signal. May be repeated."),
    ] = None,
    loop: Annotated[
        str | None,
        typer.Option(metavar="SIGNAL", help="In place of --from and --to: the loop gain here."),
    ] = None,
    at: Annotated[str, typer.Option(metavar="S", help="The time of the operating point.")] = "0",
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="NAME=VALUE", help="Hold an Inport or a channel here."),
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="R", help="For a subsystem with no rate of its own.")
    ] = None,
    settings: SetOption = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Bode diagram (.png .pdf .svg) or matrices (.mat .npz)."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace matrices that exist.")] = False,
) -> None:
    """The linear system between two signals, with its margins and Bode diagram."""
    with _exit_codes():
        from .linear.command import Options, linearize_graph

        path = Options(source, target, opened or [], loop, at, inputs or [], rate, settings or [])
        linearize_graph(graph, path, out or [], force)


@app.command()
def probe(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="A hardware rig file.")],
    rate: Annotated[
        str, typer.Option(metavar="R", help="The control rate to check for.")
    ] = "200 Hz",
    settings: SetOption = None,
    emulate: EmulateOption = False,
) -> None:
    """Is the hardware there, and fast enough? Moves nothing."""
    with _exit_codes():
        from .probe import probe_rig

        probe_rig(rig, rate, settings or [], emulate)


def _block_types(incomplete: str) -> list[str]:
    from rategraph.engine.registry import installed

    return [name for name in sorted(installed()) if name.startswith(incomplete)]


@app.command()
def blocks(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[TYPE]", help="A block type.", autocompletion=_block_types),
    ] = None,
    python: PythonOption = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Write a reference page.")] = False,
) -> None:
    """List the block library, or show one block's equations, ports and parameters."""
    with _exit_codes():
        from .catalogue import show_blocks

        show_blocks(name, python or [], markdown)


@app.command()
def schema(
    python: PythonOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .json file.")] = None,
) -> None:
    """Write a JSON Schema, with which an editor completes and checks graph files."""
    with _exit_codes():
        from .schema import write_schema

        write_schema(python or [], out)


@app.command()
def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where they go.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Copy the shipped graphs out of the installed package."""
    with _exit_codes():
        from .examples import copy_examples

        copy_examples(folder, force)


@contextmanager
def _exit_codes() -> Iterator[None]:
    from rategraph.engine import GraphError, RunFault

    try:
        yield
    except GraphError as error:
        count = len(error.problems)
        print(f"{error}\n\n{count} problems" if count > 1 else error, file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except RunFault as fault:
        print(fault, file=sys.stderr)
        raise typer.Exit(FAULT) from None
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows pipe cannot encode θ.
            stream.reconfigure(errors="backslashreplace")
    app()
