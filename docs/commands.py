"""Write docs/commands.md from the commands' own help. A test checks that the page is up to date."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import click

from langcomp.cli import langcomp
from langcomp.plots import KINDS

PAGE = Path(__file__).with_suffix(".md")


def page() -> str:
    return "\n\n".join(_paragraphs()) + "\n"


def _paragraphs() -> Iterator[str]:
    yield "# Commands"
    yield (
        "`python docs/commands.py` makes this page from the commands. `langcomp COMMAND --help` "
        "prints the same, and `langcomp --version` names the release."
    )
    commands = dict(sorted(langcomp.commands.items()))
    summaries = {
        f"[`{name}`](#{name})": command.get_short_help_str(200)
        for name, command in commands.items()
    }
    yield _table("command", summaries)
    for name, command in commands.items():
        context = click.Context(command)
        yield f"## {name}"
        yield f"```text\nlangcomp {name} {' '.join(command.collect_usage_pieces(context))}\n```"
        for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
            if paragraph.startswith("\b"):  # click's mark for lines that it must not wrap
                yield f"```sh\n{inspect.cleandoc(paragraph[1:])}\n```"
            else:
                yield paragraph
        if name == "plot":
            yield _table("kind", {f"`{kind}`": about.shows for kind, about in KINDS.items()})
        given = [option for option in command.params if isinstance(option, click.Option)]
        records = filter(None, (option.get_help_record(context) for option in given))
        options = {f"`{flags}`": meaning for flags, meaning in records}
        if options:
            yield _table("option", options)


def _table(heading: str, rows: dict[str, str]) -> str:
    lines = [f"| {heading} | meaning |", "| --- | --- |"]
    for cells in rows.items():
        first, second = (cell.replace("|", "\\|") for cell in cells)
        lines.append(f"| {first} | {second} |")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
