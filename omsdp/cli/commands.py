"""The list of commands. Each imports what it needs when it runs, so that help is instant."""

from typing import Annotated

import typer

import omsdp
from omsdp.cli import streams
from omsdp.cli.backends import backends
from omsdp.cli.bench import bench
from omsdp.cli.certificate_flag import SolveCommand
from omsdp.cli.check import check
from omsdp.cli.evaluate import evaluate
from omsdp.cli.export import export
from omsdp.cli.init import init
from omsdp.cli.schema import schema
from omsdp.cli.solve import solve
from omsdp.cli.verify import verify

# Plain help and usage errors: rich's boxes are slow to load, and break long paths in two.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=SolveCommand)(solve)
for command in (
    verify,
    bench,
    check,
    evaluate,
    export,
    init,
    schema,
    backends,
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
      omsdp init location                       write a starter, location.yaml
      omsdp solve location.yaml --plot map.png  solve it, and draw the answer
      omsdp solve problems/ --out results       solve a folder, and save all
      omsdp verify location.yaml proof.json     check what solve --certificate wrote
      omsdp solve --help                        see a command's options
    """
