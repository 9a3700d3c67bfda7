"""Follow the manual's worked pages, and renew the output and pictures that they show.

`python docs/redraw.py` rewrites these pages and their pictures, and prints all output. The tests
follow the pages with the same code, and rewrite nothing.

A page is followed from top to bottom. If the line before a block ends in a file's name, the block
is saved under that name. Other sh and python blocks are run. A text block holds the output of the
block before it, and an image is the picture drawn last. A link to a PNG file fetches that file.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PIL import Image

from langcomp.cli import langcomp

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS / f"{name}.md" for name in ("tutorial", "plotting", "own-models", "added-rules")]
PAGES.append(DOCS / "geometry.md")

_PART = re.compile(
    r"(?:`(?P<name>[\w.-]+)`:\n\n)?```(?P<form>\w+)\n(?P<body>.*?)```|!\[[^]]*]\((?P<image>.*?)\)"
    r"|\[\w+\.png]\((?P<input>.*?)\)",
    re.DOTALL,
)
_PROGRESS = re.compile(r"(?m)^(Compiling |\d+% ).*\n")  # depends on the machine
_SCALE = 0.48  # of the command's pictures, which have 200 dots an inch


def follow(page: Path, keep: Callable[[Path, Path], None] = lambda *_: None) -> str:
    """Do what a page says in the current folder, and return its text with the new output.

    `keep` gets each picture that the page shows, and the place where the page expects it.
    """
    output, names = "", {}

    def step(part: re.Match[str]) -> str:
        nonlocal output
        if part["input"]:
            shutil.copy(page.parent / part["input"], ".")
        elif part["image"]:
            keep(Path(re.findall(r"Wrote (\S+\.png)[.,]", output)[-1]), page.parent / part["image"])
        elif part["form"] in ("yaml", "data") or str(part["name"]).endswith(".py"):
            Path(part["name"]).write_text(part["body"])
        elif part["form"] == "text":
            return f"```text\n{output}```"
        else:
            output = _PROGRESS.sub("", _output_of(part["form"], part["body"], names))
        return part[0]

    return _PART.sub(step, page.read_text())


def _output_of(form: str, code: str, names: dict[str, object]) -> str:
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        if form == "python":
            exec(code, names)
        for line in code.splitlines() if form == "sh" else ():
            command, _, target = line.partition(" > ")
            program, *arguments = shlex.split(command, comments=True)
            assert program == "langcomp", line
            with contextlib.redirect_stdout(data := io.StringIO() if target else printed):
                assert not langcomp.main(arguments, program, standalone_mode=False), line
            if target:
                Path(target).write_text(data.getvalue())
    return printed.getvalue()


def _keep_small(picture: Path, place: Path) -> None:
    with Image.open(picture) as image:
        size = round(_SCALE * image.width), round(_SCALE * image.height)
        small = image.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    small = small.quantize(128, Image.Quantize.FASTOCTREE)
    small.putpalette([255 if level > 250 else level for level in small.getpalette() or ()])  # white
    small.save(place, optimize=True)


def main() -> None:
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(text := follow(page, _keep_small))
        print(f"== {page.name}", *re.findall(r"```text\n(.*?)```", text, re.DOTALL), sep="\n")


if __name__ == "__main__":
    main()
