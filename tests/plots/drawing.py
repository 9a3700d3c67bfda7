"""Make small sweeps, and read numbers back from a figure's artists."""

import numpy as np

from helpers import langcomp, write_config
from langcomp import load

SCHULZE = {"model": "schulze", "order": "shift_first", "L": 12, "q": 0.5, "iterations": 6, "i": 2}


def stored(name="sweep", **parameters):
    langcomp("run", write_config(name, **parameters), "--workers", 1)
    return load(f"runs/{name}.h5")


def curves(axes):
    """By label: the x, y and half length of each error bar that is drawn."""
    found = {}
    for curve in axes.containers:
        x, y = np.array(curve.lines[0].get_data(), float)
        bars = curve.lines[2][-1].get_segments() if curve.has_yerr else [[]] * len(x)
        errors = np.array([np.ptp(bar[:, 1]) / 2 if len(bar) else np.nan for bar in bars])
        found[curve.get_label()] = np.array([x, y, errors])[:, ~np.isnan(y)]
    return found


def legend_texts(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]
