"""A model is all of its files: its modules and its data."""

import os
import shutil
import sys
import zipfile
from pathlib import Path

import h5py
import pytest

import langcomp as api
from helpers import exported, finish, langcomp, spawn, write_config
from langcomp.model_api import importer
from langcomp.model_api.source import code_digest
from langcomp.models import find_model
from own_models import write_model

OUTPUT = Path("runs/sweep.h5")
DATA = Path(__file__).parent.parent / "data"
TOP, RETURN = "from rules import SIZE", "return {'size': SIZE}"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def size(model="mine.py", **keys):
    return api.simulate(model, **keys).scalars["size"]


def files_of(model="mine.py"):
    return [file.name for file in find_model(model).source.files]


@pytest.mark.parametrize("body", [RETURN, f"{TOP}\n{RETURN}"], ids=["at the top", "in a function"])
def test_two_models_never_see_each_others_modules_or_the_callers(body, monkeypatch):
    for folder, value in ("a", 111), ("b", 222), (".", 333):
        write(f"{folder}/rules.py", f"SIZE = {value}")
        write_model(body, after=TOP if body == RETURN else "", name=f"{folder}/m.py")
    monkeypatch.syspath_prepend(Path.cwd())
    callers = __import__("rules")
    try:
        assert [size(f"{folder}/m.py") for folder in "abab"] == [111, 222, 111, 222]
        assert [api.run({"model": f"{it}/m.py"}, f"{it}.h5")["size"][0] for it in "ab"] == [
            111,
            222,
        ]
        assert sys.modules["rules"] is callers
    finally:
        del sys.modules["rules"]


@pytest.mark.parametrize(
    ("body", "edited"),
    [
        (f"{TOP}\n{RETURN}", "rules.py"),
        (f"from pack.outer import SIZE\n{RETURN}", "pack/inner.py"),
        (f"from loose.inner import SIZE\n{RETURN}", "loose/inner.py"),
        ("return {'size': __import__('importlib').import_module(p.rule).SIZE}", "rules.py"),
        ("return {'size': int(langcomp.data_file('land.txt').read_text()[7:])}", "land.txt"),
        ("return {'size': int(langcomp.data_file(f'maps/{p.N}').read_text()[7:])}", "maps/10"),
    ],
)
def test_an_edit_is_seen_at_once_and_refused_by_the_files_name(body, edited):
    write("pack/__init__.py", "")
    write("pack/outer.py", "from .inner import SIZE")
    write(edited, "SIZE = 10")
    write("analysis.py", "")
    keys = 'N=Key(int, "", 10), rule=Key(str, "", "rules")'
    config = write_config(model=write_model(body, keys), N=10)
    assert api.run(config)["size"].tolist() == [10, 10] and size() == 10
    assert edited in files_of() and "analysis.py" not in files_of()
    write(edited, "SIZE = 99")
    assert size() == 99
    assert f"version of {edited}," in langcomp("run", config, "--set", "replicates=4", code=2).err
    assert len(exported(OUTPUT)) == 2


def test_comments_docstrings_layout_and_a_scripts_own_lines_do_not_count():
    write("rules.py", "SIZE = 10")
    config = write_config(model=write_model(RETURN, after=TOP), N=1)
    langcomp("run", config)
    write("rules.py", '"""Rules."""\n\nSIZE = (  # people\n    10\n)')
    script = "\nif __name__ == '__main__':\n    import analysis"
    write_model(f'"""A model."""\n{RETURN}  # all', after=TOP + script)
    assert "Nothing to do" in langcomp("run", config).err
    assert "2 are there already" in langcomp("run", config, "--set", "replicates=3").err


@pytest.mark.parametrize(
    "pair",
    [("x = 1", "x = 1.0"), ("x = 0", "x = False"), ("f(a, b)", "f((a, b))"), ("x = ''", "x")],
)
def test_any_change_of_code_counts(pair):
    assert code_digest(pair[0]) != code_digest(pair[1])


def test_stored_and_submitted_code_and_data_run_after_the_originals_have_gone():
    write("own/rules.py", "SIZE = 10")
    write("own/land.txt", "3")
    after = f"{TOP}\nLAND = langcomp.data_file('land.txt')"
    body = "return {'size': p.N * SIZE + int(LAND.read_text())}"
    write_model(body, after=after, name="own/m.py")
    config = write_config(model="own/m.py", N="{from: 1, to: 20, steps: 20}")
    langcomp("run", config)
    write("sbatch", "#!/bin/sh\ntest -e task || cat >task; echo 7\n")
    write("squeue", "#!/bin/sh\n")
    for program in "sbatch", "squeue":
        Path(program).chmod(0o755)
    path = {"PATH": os.pathsep.join([str(Path.cwd()), "/bin"])}
    langcomp("submit", config, "-o", "sent.h5", "--tasks", 1, env=path)
    shutil.rmtree("own")
    finish(spawn(Path("task").absolute(), command=["sh"], env={"SLURM_ARRAY_TASK_ID": "0"}))
    assert api.load("sent.h5")["size"].tolist() == api.load(OUTPUT)["size"].tolist()
    assert "sweep-model.zip" in langcomp("fit", OUTPUT, "--to", "size=53").err
    assert set(api.run("runs/sweep-best.yaml")["size"]) == {53}
    assert zipfile.ZipFile("runs/sweep-model.zip").read("land.txt") == b"3"


def test_a_sweep_keeps_its_data_when_the_file_is_edited_meanwhile():
    write("land.txt", "3")
    body = "found = int(LAND.read_text())\nopen('land.txt', 'w').write('4')\nreturn {'size': found}"
    write_model(body, after="LAND = langcomp.data_file('land.txt')")
    assert api.run({"model": "mine.py", "replicates": 3}, "x.h5")["size"].tolist() == [3, 3, 3]


def test_large_data_is_fingerprinted_and_not_copied(monkeypatch):
    monkeypatch.setattr(importer, "MOST_COPIED_BYTES", 100)
    write("land.txt", "3" * 101)
    write_model("return {'size': len(langcomp.data_file('land.txt').read_text())}")
    results = api.run({"model": "mine.py"}, "x.h5")
    assert results["size"][0] == 101 and results.plan.model.source.files[0].content is None
    write("land.txt", "4" * 101)
    with pytest.raises(api.InputError, match=r"land\.txt"):
        api.run({"model": "mine.py", "replicates": 2}, "x.h5")


def test_data_that_cannot_be_known_beforehand_is_refused_with_the_way_out():
    write("maps/one.txt", "3")
    body, keys = "return {'size': int(langcomp.data_file(p.land).read_text())}", 'land=Key(str, "")'
    with pytest.raises(api.InputError, match="name it, or its folder"):
        size(write_model(body, keys), land="maps/one.txt")
    write_model(body, keys, after="langcomp.data_file('maps')")
    assert api.run({"model": "mine.py"}, "x.h5", land="maps/one.txt")["size"][0] == 3
    with pytest.raises(api.InputError, match="does not exist"):
        size(land="maps/two.txt")


def test_a_module_on_the_callers_own_path_belongs_to_the_model(monkeypatch):
    write("lib/rules.py", "SIZE = 5")
    monkeypatch.setattr(sys, "path", ["lib", *sys.path])
    write_model(RETURN, after=TOP)
    assert size() == api.run({"model": "mine.py"}, "x.h5")["size"][0] == 5
    assert files_of() == ["lib/rules.py"]


def test_an_error_in_a_module_names_that_module():
    write("rules.py", "def step():\n    1 / 0")
    with pytest.raises(api.LangcompError, match=r"^rules\.py:2: ZeroDivisionError"):
        size(write_model("import rules; rules.step()"))


def test_a_file_in_latin_1_stays_the_same_when_frozen():
    text = Path(write_model("return {'name': 'Tupí'}")).read_text()
    Path("mine.py").write_bytes(f"# coding: latin-1\n{text}".encode("latin-1"))
    config = write_config(model="mine.py", N=1)
    Path("frozen.zip").write_bytes(find_model("mine.py").source.archive())
    langcomp("run", config, "--frozen-model", "frozen.zip", "mine.py")
    assert "Nothing to do" in langcomp("run", config).err and exported(OUTPUT)[0]["name"] == "Tupí"


def test_release_1_2s_unfinished_sweep_of_a_users_model_extends():
    shutil.copytree(DATA / "unfinished/release1.2-own", ".", dirs_exist_ok=True)
    assert "failed: 1" in langcomp("status", "old.h5").out
    before = exported("old.h5")
    Path("urn.py").write_text("# a remark\n" + Path("urn.py").read_text())
    said = langcomp("run", "old.yaml", "-o", "old.h5").err
    assert "cannot be checked that rules.py" in said and len(exported("old.h5")) == 6
    assert [
        row for row in exported("old.h5") if row["run"] in {it["run"] for it in before}
    ] == before
    with h5py.File("old.h5") as file:
        assert file.attrs["format_version"] == 1


KERNEL = """
    import os
    from numba import njit, vectorize
    import rules

    EXTRA = int(os.environ.get("EXTRA", 0))

    @njit(cache=True)
    def kernel(p):
        return rules.inner(p.N) + EXTRA

    @vectorize(["int64(int64)"], cache=True)
    def scaled(x):
        return x * rules.SIZE
"""
RULES = "from numba import njit\nSIZE = {}\n@njit\ndef inner(n): return n * SIZE"


def test_compiled_code_is_found_again_and_is_never_stale(tmp_path):
    def run(model, name, **env):
        config = write_config(model=model, N=2, replicates=1)
        env["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
        finish(spawn("run", config, "-o", name, env=env))
        return [int(exported(name)[0][it]) for it in ("size", "scaled", "hits")]

    write("rules.py", RULES.format(10))
    body = "return dict(size=kernel(p), scaled=scaled(1), hits=kernel.stats.cache_hits.total())"
    write_model(body, after=KERNEL)
    assert run("mine.py", "first.h5") == [20, 10, 0]
    Path("renamed.py").write_text("# moved down\n" + Path("mine.py").read_text())
    assert run("renamed.py", "again.h5") == [20, 10, 1]
    assert run("mine.py", "global.h5", EXTRA="1") == [21, 10, 0]
    write("rules.py", RULES.format(7))
    assert run("mine.py", "edited.h5") == [14, 7, 0]
    assert not list(Path().glob("__pycache__/**/*.nb?"))


def test_two_models_compiled_elsewhere_do_not_share_their_machine_code():
    for folder, value in ("a", 111), ("b", 222):
        write(f"{folder}/rules.py", RULES.format(value))
        write_model("return {'size': rules.inner(1)}", after="import rules", name=f"{folder}/m.py")
        api.run({"model": f"{folder}/m.py"}, f"{folder}.h5")
    assert [size("a/m.py"), size("b/m.py")] == [111, 222]
