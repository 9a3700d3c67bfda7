import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

from helpers import langcomp, write_config
from langcomp import InputError, run


def test_a_dict_is_stored_as_a_config_that_the_command_goes_on_with():
    parameters = {"L": range(8, 10), "alpha": np.linspace(0.1, 0.5, 5), "M_max": np.nan}
    config = {"model": "viviane", "seed": np.int64(3), "parameters": parameters}
    results = run(config, "x.h5", workers=1)
    assert results.complete and results["alpha"].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5] * 2
    Path("c.yaml").write_text(results.plan.config)
    assert "Nothing to do" in langcomp("run", "c.yaml", "-o", "x.h5").err
    more = run(config, "x.h5", workers=1, replicates=2)
    assert more["population"][::2].tolist() == results["population"].tolist()


def test_a_path_gives_the_commands_own_file():
    config = write_config(L=9)
    assert len(run(config, workers=1, variant=["a", "b"], alpha=0.1 + 0.2)) == 4
    langcomp("run", config, "-o", "x.h5", '--set=variant=["a", "b"]', "--set=alpha=0.3")
    assert Path("x.h5").read_bytes() == Path("runs/sweep.h5").read_bytes()


def test_remarks_are_python_warnings():
    with pytest.warns(UserWarning, match="^dropped 1 repeated value"):
        run(write_config(L=[5, 5]), workers=1)


SMALL = {"model": "viviane", "parameters": {"L": 5}}


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([SMALL], {}, "path of an output"),
        ([[SMALL], "x.h5"], {}, "or a dict"),
        (["nowhere.yaml"], {}, "cannot read nowhere.yaml"),
        ([{}, "x.h5"], {}, "lacks `model:`"),
        ([SMALL | {"L": 5}, "x.h5"], {}, "^config: L belongs under `parameters:`"),
        ([SMALL, "x.h5"], {"workers": 0}, "workers must be"),
        ([SMALL, "x.h5"], {"alfa": 1}, "did you mean alpha"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        run(*arguments, **options)
    assert not list(Path().iterdir())


START = """
import glob, os, signal, threading, time
import langcomp

def interrupt_after_a_save():
    while not glob.glob("x.h5.parts/*.piece.h5"):
        time.sleep(0.02)
    os.killpg(0, signal.SIGINT)  # as Jupyter does; the kernel leads a group of its own

assert os.getpgrp() == os.getpid()
handler = signal.getsignal(signal.SIGTERM)
config = {"model": "viviane", "replicates": 5000, "parameters": {"L": 700}}
threading.Thread(target=interrupt_after_a_save, daemon=True).start()
try:
    langcomp.run(config, "x.h5", workers=2)
except KeyboardInterrupt:
    print("interrupted")
"""
RESUME = """
saved = langcomp.load("x.h5")
replicates = int(saved["replicate"].max()) + 5
results = langcomp.run(config, "x.h5", workers=2, replicates=replicates)
assert results.complete and len(results) == replicates
assert (results["population"][saved["run"]] == saved["population"]).all()
assert signal.getsignal(signal.SIGTERM) == handler
langcomp.plot("language-sizes", results)
"""


@pytest.mark.slow
def test_a_jupyter_kernel_survives_an_interrupt_and_goes_on(monkeypatch):
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(Path("jupyter").absolute()))
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").absolute()))
    monkeypatch.setenv("JUPYTER_PATH", str(Path(sys.prefix, "share/jupyter")))
    cells = [nbformat.v4.new_code_cell(source) for source in (START, RESUME)]
    nbclient.execute(nbformat.v4.new_notebook(cells=cells), timeout=240, kernel_name="python3")
    first, second = ("".join(out.get("text", "") for out in cell.outputs) for cell in cells)
    assert "interrupted" in first and "Traceback" not in first + second
    assert "partial" in second and "there already" in second
    assert "image/png" in cells[1].outputs[-1].data


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("viviane", {"L": [8, 9], "variant": ["a", "b"], "record_growth": [True, False]}),
        ("schulze", {"L": 8, "p": [0.1, 0.2], "order": "shift_first", "iterations": 3}),
        ("branching", {"founders": [3, 4]}),
    ],
)
@pytest.mark.slow
def test_a_dataset_survives_netcdf(model, parameters):
    import xarray

    dataset = run({"model": model, "parameters": parameters}, "x.h5", workers=1).to_xarray()
    dataset.to_netcdf("x.nc")
    xarray.testing.assert_identical(xarray.load_dataset("x.nc"), dataset)
