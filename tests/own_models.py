"""Small models of a user's, written to the working folder."""

import textwrap
from pathlib import Path

HEAD = """\
import numpy as np
import langcomp
from langcomp import Key, Result

@langcomp.model({keys})
def mine(p, rng):
"""
FIRST_LINE = 7  # of the body


def write_model(body, keys='N=Key(int, "people", 10)', after="", name="mine.py"):
    text = HEAD.format(keys=keys) + textwrap.indent(textwrap.dedent(body).strip(), "    ")
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"{text}\n{textwrap.dedent(after)}\n")
    return name
