"""A sweep sees the same files as `simulate`, and stores only those that the model declares."""

import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import langcomp as api
from data_readers import FILES, NAMES, write_study
from helpers import exported, langcomp, write_config
from langcomp.model_api.loading import load_model, read_model
from langcomp.model_api.source import Source
from own_models import write_model

OUTPUT = Path("runs/sweep.h5")
OPTIONAL = [
    name for name in FILES if not name.endswith(("a.bil", "maps/a.hdr", "store/shared.txt"))
]
LAND = """
from pathlib import Path

def people(path):
    info = Path(f"{path}.info")
    return int(path.read_text()) - (int(info.read_text()) if info.exists() else 0)

PEOPLE = people(langcomp.data_file("land.grid"))
"""


def as_in_a_worker(source):
    model = load_model(Source.from_archive(source.archive()))
    with model.importer.active():
        return model(None, None)["seen"]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    names=st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True),
    absent=st.sets(st.sampled_from(OPTIONAL), max_size=6),
    is_behind_link=st.booleans(),
)
def test_a_frozen_model_sees_what_simulate_sees(names, absent, is_behind_link):
    root = Path(tempfile.mkdtemp(dir="."))
    model = write_study(names, absent, root)
    if is_behind_link:
        (root / "home").symlink_to("top")
        model = root / "home/study/reader.py"
    assert as_in_a_worker(read_model(model).source) == api.simulate(model).scalars["seen"]


def test_a_sweep_sees_what_simulate_sees_and_stores_nothing_undeclared():
    model = write_study()
    langcomp("run", write_config(model=model, n=1), "--workers", 2)
    assert {row["seen"] for row in exported(OUTPUT)} == {api.simulate(model).scalars["seen"]}
    archive = api.load(OUTPUT).plan.model.source.archive()
    assert b"maps/z/0" in archive
    assert not any(name in archive for name in (b"/.hidden", b".zarray", b"top/shared.txt"))
    assert all(Path(name).read_text() == name for name in FILES)


@pytest.mark.parametrize("name", ["maps/a.bil", "linked.bil", "latest/a.bil", "maps/z"])
def test_a_frozen_model_is_safe_from_edits_and_from_files_that_join_its_folders(name):
    model = write_study([name])
    source, before = read_model(model).source, api.simulate(model).scalars["seen"]
    for file in source.files:
        source.location(file.name).write_text("edited")
    Path("top/study/maps/z/new").write_text("new")
    assert as_in_a_worker(source) == before != api.simulate(model).scalars["seen"]


def test_two_files_stay_apart_when_a_link_is_turned_from_one_to_the_other():
    model = write_study(["maps/a.bil", "linked.bil"])
    source = read_model(model).source
    Path("top/study/linked.bil").unlink()
    Path("top/study/linked.bil").symlink_to("maps/a.bil")
    seen = as_in_a_worker(source)
    assert "'top/store/v1/a.bil'" in seen and "'top/study/maps/a.bil'" in seen


@pytest.fixture
def land():
    Path("land.grid").write_text("99")
    Path("land.grid.info").write_text("90")
    for unrelated in "land.png", "land.csv", "landscape.info":
        Path(unrelated).write_text("")
    return write_config(model=write_model("return {'people': PEOPLE}", after=LAND), N=1)


def test_a_companion_is_named_and_the_advice_makes_it_part_of_the_model(land):
    said = langcomp("run", land).err
    assert "not stored with the results: land.grid.info." in said and "Warning" not in said
    assert api.load(OUTPUT)["people"].tolist() == [9, 9]
    assert "land.grid.info" in langcomp("submit", land, "-o", "x.h5", "--tasks=1", "--dry-run").err
    write_model("return {'people': PEOPLE}", after=LAND + said.split("`")[1])
    assert "Note" not in langcomp("run", land, "-o", "x.h5").err
    Path("land.grid.info").write_text("80")
    said = langcomp("run", land, "-o", "x.h5", "--set", "replicates=3", code=2).err
    assert "another version of land.grid.info" in said


@pytest.mark.slow
def test_an_edit_to_a_companion_is_seen_by_simulate_and_warned_of_by_a_sweep(land):
    langcomp("run", land)
    Path("frozen.zip").write_bytes(read_model(Path("mine.py")).source.archive())
    Path("land.grid.info").write_text("80")
    assert api.simulate("mine.py").scalars["people"] == 19
    for options in ["--set", "replicates=3"], ["-o", "x.h5", "--set", "model=frozen.zip"]:
        assert "belong to land.grid, but was not stored" in langcomp("run", land, *options).err


@pytest.mark.slow
def test_hidden_files_are_declared_from_their_folders_path():
    Path("a.zarr/people").mkdir(parents=True)
    Path("a.zarr/people/.zarray").write_text("7")
    after = "STORE = langcomp.data_file('a.zarr')\n"
    after += "for file in STORE.rglob('.z*'):\n    langcomp.data_file(file)"
    write_model("return {'people': int((STORE / 'people/.zarray').read_text())}", after=after)
    Path("frozen.zip").write_bytes(read_model(Path("mine.py")).source.archive())
    shutil.rmtree("a.zarr")
    said = langcomp("run", write_config(model="frozen.zip", N=1)).err
    assert api.load(OUTPUT)["people"].tolist() == [7, 7]
    assert "Warning" not in said and "Note" not in said


def test_without_room_for_copies_the_originals_serve_while_they_are_unchanged(land, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("langcomp.model_api.inputs.build_mirror", no_room)
    source = read_model(Path("mine.py")).source
    assert load_model.__wrapped__(source)(None, None) == {"people": 9}
    Path("land.grid").write_text("98")
    with pytest.raises(api.InputError, match=r"has changed, and .* \(No space left"):
        load_model.__wrapped__(source)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.filterwarnings("ignore:Use `@` matmul:PendingDeprecationWarning")
def test_real_rasters_keep_their_masks_and_headers():
    import rasterio

    people = np.array([[[9, 9, 9], [9, 4, 5]]], "uint8")
    shape = {"width": 3, "height": 2, "count": 1, "dtype": "uint8"}
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        for name, driver in ("aux.tif", "GTiff"), ("mask.tif", "GTiff"), ("raw.bil", "EHdr"):
            nodata = 9 if name == "raw.bil" else None
            with rasterio.open(name, "w", driver, nodata=nodata, **shape) as raster:
                raster.write(people)
                if name == "mask.tif":
                    raster.write_mask(people[0] != 9)
    band = '<PAMRasterBand band="1"><NoDataValue>9</NoDataValue></PAMRasterBand>'
    Path("aux.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    after = """
        import rasterio
        MAPS = [langcomp.data_file(name) for name in ("aux.tif", "mask.tif", "raw.bil")]
    """
    body = "return {path.stem: rasterio.open(path).read(masked=True).sum() for path in MAPS}"
    said = langcomp("run", write_config(model=write_model(body, after=after), N=1)).err
    assert all(name in said for name in ("aux.tif.aux.xml", "mask.tif.msk", "raw.hdr"))
    for name in "aux", "mask", "raw":
        assert api.load(OUTPUT)[name][0] == api.simulate("mine.py").scalars[name] == 9
    assert f"rasterio {rasterio.__version__}" in langcomp("status", OUTPUT).out


@pytest.mark.slow
def test_the_versions_of_imported_libraries_are_recorded():
    from importlib.metadata import version

    Path("rules.py").write_text("import json\ndef graph():\n    import networkx")
    write_model("return {'x': 1}", after="import rules\nfrom yaml import safe_load")
    langcomp("run", write_config(model="mine.py", N=1))
    ending = f"{version('numba')}, networkx {version('networkx')}, yaml {version('PyYAML')}\n"
    assert ending in langcomp("status", OUTPUT).out


@pytest.mark.slow
@pytest.mark.parametrize("users_path", [None, "/some/where"])
def test_a_subprocess_gets_the_users_own_import_path(users_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    if users_path:
        monkeypatch.setenv("PYTHONPATH", users_path)
    command = [sys.executable, "-c", "import os; print(repr(os.environ.get('PYTHONPATH')))"]
    body = f"return {{'path': subprocess.check_output({command}, text=True).strip()}}"
    write_model(body, after="import subprocess")
    langcomp("run", write_config(model="mine.py", replicates=1, N=1))
    assert exported(OUTPUT)[0]["path"] == repr(users_path)
