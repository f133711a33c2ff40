"""The ``omsdp`` command. Each command imports what it needs when it runs, so help is instant."""

import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import omsdp
from omsdp.cli import failures, streams
from omsdp.cli.bench import bench
from omsdp.cli.check import check
from omsdp.cli.evaluate import evaluate
from omsdp.cli.init import init
from omsdp.cli.schema import schema
from omsdp.cli.solve import solve

# Plain help and usage errors: rich's boxes are slow to load, and break long paths in two.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    solve,
    bench,
    check,
    evaluate,
    init,
    schema,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        streams.emit(f"omsdp {omsdp.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Solve ordered-median location, ordered rational, OWA linear and concave transportation
    problems, each with a proven bound.

    \b
    Examples:
      omsdp init location                  write a starter file, location.yaml
      omsdp solve location.yaml            solve it
      omsdp solve location.yaml --plot map.png
      omsdp solve problems/ --out results  solve a folder, and save the results
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and exit with its status. No exception gets past this."""
    streams.prepare()
    try:
        app(args=arguments, prog_name="omsdp")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        sys.exit(failures.report(error))
    sys.exit(0)
