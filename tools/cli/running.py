"""The commands that run a graph, export it, or probe its hardware."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .options import EmulateOption, GraphArgument, RigOption, SetOption, exit_codes

commands = typer.Typer()


@commands.command()
def run(
    graph: GraphArgument,
    rig: RigOption = None,
    duration: Annotated[
        str | None,
        typer.Option(metavar="S", help="How long to run, such as 30 or 2min; else the graph's."),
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
        bool, typer.Option("--realtime", help="Run at wall-clock speed, as on hardware.")
    ] = False,
    emulate: EmulateOption = False,
    final: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save every block's last outputs, as .npz."),
    ] = None,
    scope: Annotated[
        bool, typer.Option("--scope", help="Plot and tune the run live, in a browser.")
    ] = False,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The scope's host; by default 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The scope's port; else a free one."),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Run OpenFAST in this new folder, and keep its files."),
    ] = None,
) -> None:
    """Run a graph, and summarise its logged signals."""
    with exit_codes():
        from ..running.run import RunOptions, run_graph

        run_graph(
            graph,
            RunOptions(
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
                keep,
            ),
        )


class ExportFormat(StrEnum):
    c = "c"
    fmu = "fmu"
    discon = "discon"


@commands.command()
def export(
    graph: GraphArgument,
    form: Annotated[
        ExportFormat,
        typer.Option("--format", help="A C library, an FMU, or a controller for OpenFAST."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="The folder, library or .fmu file to write.")
    ],
    rig: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A rig whose limits and records, or whose plant, to include."
        ),
    ] = None,
    settings: SetOption = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds every random block.")] = 0,
    name: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="The prefix of C names; by default the graph file's name."
        ),
    ] = None,
    fmi: Annotated[
        int | None,
        typer.Option(metavar="2|3", min=2, max=3, help="The version of FMI; 2 by default."),
    ] = None,
    native: Annotated[
        bool, typer.Option("--native", help="Build for this processor model only.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Export a graph as native code that needs no Python."""
    with exit_codes():
        from ..export.command import ExportOptions, export_graph

        export_graph(
            graph, out, ExportOptions(form, rig, settings or [], seed, name, fmi, native, force)
        )


@commands.command()
def probe(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="A hardware rig file.")],
    rate: Annotated[
        str, typer.Option(metavar="R", help="The control rate that it must sustain.")
    ] = "200 Hz",
    settings: SetOption = None,
    emulate: EmulateOption = False,
) -> None:
    """Check that a rig's devices answer fast enough. Nothing moves."""
    with exit_codes():
        from ..running.probe import probe_rig

        probe_rig(rig, rate, settings or [], emulate)
