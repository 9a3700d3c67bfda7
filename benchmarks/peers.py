"""Build the programs that langcomp's speed is measured against."""

import array
import random
import subprocess
import sys
from pathlib import Path

_FORTRAN_FLAGS = ["-std=legacy", "-fwrapv", "-mcmodel=medium", "-ffpe-summary=none"]
_FORTRAN_EDITS = [
    # Mixed argument kinds that today's compilers refuse.
    ("min(limit(lang(j)), f", "min(real(limit(lang(j))), f"),
    ("iand(255,ishft(grammd", "iand(255_8,ishft(grammd"),
    # The seed, the number of runs and alpha come from standard input.
    ("      print *, '# '", "      read *, iseed, nrun, alpha\n      print *, '# '"),
    # No line per language.
    ("if(nrun.gt.1) stop", "stop"),
    # The first language's cap and speakers; see docs/models.md.
    ("do 10 j=2,L5", "do 10 j=1,L5"),
    ("icount(1)=1", "icount(1)=c(j)"),
]


def build_plain_c(folder: Path, *flags: str) -> Path:
    source = Path(__file__).parent / "schulze_plain.c"
    return _compile("cc", source, folder / "schulze_plain", *flags)


def write_graph_with_hubs(path: Path, people: int, links: int) -> None:
    """Write the edges of a Barabasi-Albert graph, in which each newcomer brings so many links."""
    ends, draw = [end for first in range(links) for end in (first, links)], random.Random(1)
    for newcomer in range(links + 1, people):
        chosen = set()
        while len(chosen) < links:
            chosen.add(draw.choice(ends))
        ends += [end for other in sorted(chosen) for end in (other, newcomer)]
    path.write_bytes(array.array("i", ends).tobytes())


def check_out(commit: str, folder: Path) -> Path:
    """Unpack an earlier langcomp into a folder that can then be put on PYTHONPATH."""
    archive = ["git", "-C", Path(__file__).parent.parent, "archive", commit, "langcomp"]
    if (found := subprocess.run(archive, capture_output=True)).returncode:
        sys.exit(f"cannot get commit {commit}: {found.stderr.decode().strip()}")
    subprocess.run(["tar", "-x", "-C", folder], input=found.stdout, check=True)
    return folder


def build_appendix(paper: Path, folder: Path, L: int) -> Path:
    """Build the paper's Fortran from the LaTeX source of arXiv physics/0611037."""
    listing = paper.read_text("latin-1").partition("\\begin{verbatim}\n")[2]
    source = listing.partition("\\end{verbatim}")[0]
    for old, new in [*_FORTRAN_EDITS, ("parameter(L=10000,", f"parameter(L={L},")]:
        if old not in source:
            sys.exit(f"{paper} does not hold the paper's program: it lacks {old!r}")
        source = source.replace(old, new)
    (folder / "appendix.f").write_text(source)
    return _compile("gfortran", folder / "appendix.f", folder / "appendix", *_FORTRAN_FLAGS)


def _compile(compiler: str, source: Path, program: Path, *flags: str) -> Path:
    try:
        subprocess.run(
            [compiler, "-O3", "-march=native", *flags, source, "-o", program], check=True
        )
    except FileNotFoundError:
        sys.exit(f"this benchmark needs {compiler}")
    return program
