"""The command line. Commands import what they need as they run, which keeps --help quick."""

import click

from langcomp.cli import fit, models, plot, results, sweeps
from langcomp.cli.common import Commands
from langcomp.cli.process import execute
from langcomp.messages import listening, print_message
from langcomp.version import __version__


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="langcomp %(version)s")
@click.pass_context
def langcomp(context: click.Context) -> None:
    """Simulate competition between thousands of languages: the Schulze and Viviane models of
    Stauffer, Schulze and Wichmann (arXiv physics/0611037), langcomp's own branching model, or a
    model that you write.

    \b
    A first figure:
      langcomp config fig4-quick -o fig4.yaml
      langcomp run fig4.yaml
      langcomp plot fig4
    """
    context.with_resource(listening(print_message))


for module in (sweeps, results, plot, fit, models):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            langcomp.add_command(command)


def main() -> None:
    execute(langcomp)
