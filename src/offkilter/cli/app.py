"""The subcommands and their help. Nothing here imports the scientific stack until one of them runs."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from offkilter import InputError, __version__
from offkilter.cli.command import Command
from offkilter.cli.commands import COMMANDS
from offkilter.cli.messages import for_terminal
from offkilter.cli.options import Common

app = typer.Typer(
    help="Find outliers, with a reason for each. Results go to stdout, a summary to stderr.",
    epilog="Try it: offkilter scan --example --report report.html",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    """Run the command line on the arguments of this process."""
    app(prog_name="offkilter")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"offkilter {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@contextmanager
def _refusing(chosen: object = None) -> Iterator[None]:
    """Turn bad input into a short message and exit status 2."""
    try:
        yield
    except InputError as error:
        typer.echo(f"Error: {for_terminal(error.message, chosen)}", err=True)
        raise typer.Exit(2) from None
    except MemoryError:
        typer.echo("Error: This machine ran out of memory. Use fewer rows or columns.", err=True)
        raise typer.Exit(2) from None


def _add(command: Command) -> None:
    """Add a subcommand whose options are the fields of its dataclass, its own before the shared ones."""
    usage = f"offkilter {command.name} {command.example}"

    def start(**values: Any) -> None:
        chosen = command.options(**values)
        with _refusing(chosen):
            if chosen.example == (chosen.file is not None):
                raise InputError(f"Give either a FILE or --example, as in: {usage}")
            from offkilter.cli.run import run

            run(command, chosen)

    shared, hints = get_type_hints(Common), get_type_hints(command.options, include_extras=True)
    parameters = sorted(
        inspect.signature(command.options).parameters.values(), key=lambda p: p.name in shared
    )
    vars(start)["__signature__"] = inspect.Signature(
        [p.replace(annotation=hints[p.name]) for p in parameters]
    )
    start.__annotations__ = hints
    text = f"{command.purpose}\n\n\b\nExample (`offkilter examples` writes its data):\n  {usage}"
    app.command(command.name, help=text, short_help=command.purpose)(start)


for _command in COMMANDS:
    _add(_command)


@app.command(short_help="Write the example data as CSV files.")
def examples(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path()) -> None:
    """Write the example data as CSV files. No existing file is changed.

    \b
    Example:
      offkilter examples demo
    """
    from offkilter.cli.example_files import write_examples

    with _refusing():
        for path in write_examples(folder):
            typer.echo(path)
