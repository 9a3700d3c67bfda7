"""A model is all of its files: its modules and its data."""

import ast
import os
import shutil
import sys
import zipfile
from pathlib import Path

import h5py
import pytest

import langcomp as api
from helpers import exported, finish, langcomp, spawn, write_config
from langcomp.model_api import inputs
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "edited"),
    [
        (f"{TOP}\n{RETURN}", "rules.py"),
        (f"from pack.outer import SIZE\n{RETURN}", "pack/inner.py"),
        (f"from loose.inner import SIZE\n{RETURN}", "loose/inner.py"),
        ("return {'size': __import__('importlib').import_module('rules').SIZE}", "rules.py"),
        ("return {'size': __import__(f'maps.{p.rule}', fromlist='_').SIZE}", "maps/rules.py"),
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
    after = "langcomp.data_file('maps')" if "maps" in body else ""
    config = write_config(model=write_model(body, keys, after), N=10)
    assert api.run(config)["size"].tolist() == [10, 10] and size() == 10
    assert edited in files_of() and "analysis.py" not in files_of()
    write(edited, "SIZE = 99")
    assert size() == 99
    assert f"version of {edited}," in langcomp("run", config, "--set", "replicates=4", code=2).err
    assert len(exported(OUTPUT)) == 2


@pytest.mark.slow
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


@pytest.mark.slow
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
    monkeypatch.setattr(inputs, "MOST_COPIED_BYTES", 100)
    write("land.txt", "3" * 101)
    write_model("return {'size': len(langcomp.data_file('land.txt').read_text())}")
    results = api.run({"model": "mine.py"}, "x.h5")
    assert results["size"][0] == 101 and results.plan.model.source.files[0].content is None
    write("land.txt", "4" * 101)
    with pytest.raises(api.InputError, match=r"land\.txt"):
        api.run({"model": "mine.py", "replicates": 2}, "x.h5")


@pytest.mark.slow
def test_data_that_cannot_be_known_beforehand_opens_with_the_way_to_declare_it():
    write("maps/one.txt", "3")
    write("maps/other.txt", "4")
    body, keys = "return {'size': int(langcomp.data_file(p.land).read_text())}", 'land=Key(str, "")'
    config = write_config(model=write_model(body, keys), land="[maps/one.txt, maps/other.txt]")
    said = langcomp("run", config).err
    assert said.count("Warning") == 1 and 'Put `langcomp.data_file("maps")` at the top' in said
    assert api.load(OUTPUT)["size"].tolist() == [3, 3, 4, 4] and files_of() == []
    write_model(body, keys, after="langcomp.data_file('maps')")
    assert "Warning" not in langcomp("run", config, "-o", "x.h5").err
    assert api.load("x.h5")["size"].tolist() == [3, 3, 4, 4]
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_unrelated_files_are_left_alone():
    write("north.csv", "3")
    write("private.csv", "a secret")
    body = "return {'size': int(langcomp.data_file(f'{p.region}.csv').read_text())}"
    config = write_config(model=write_model(body, 'region=Key(str, "")'), region="north")
    assert "Move them to a folder" in langcomp("run", config).err
    assert b"secret" not in api.load(OUTPUT).plan.model.source.archive()
    write("results.csv", langcomp("export", OUTPUT).out)
    assert "2 are there already" in langcomp("run", config, "--set", "replicates=3").err


@pytest.mark.slow
@pytest.mark.parametrize("change", [lambda path: path.unlink(), lambda path: path.rename("maps/c")])
def test_a_file_that_leaves_or_joins_a_declared_folder_is_an_edit(change):
    write("maps/a", "1")
    write("maps/b", "2")
    body = "return {'size': len(list(MAPS.iterdir()))}"
    config = write_config(model=write_model(body, after="MAPS = langcomp.data_file('maps')"), N=1)
    assert api.run(config)["size"][0] == 2
    change(Path("maps/b"))
    assert "maps/b" in langcomp("run", config, "--set", "replicates=3", code=2).err


@pytest.mark.slow
@pytest.mark.parametrize("place", ["d.txt", "../d.txt"])
def test_a_sweep_extends_after_its_folder_has_moved(place):
    write(os.path.normpath(f"old/model/{place}"), "3")
    Path("old/model").mkdir(exist_ok=True)
    after = (
        f"from pathlib import Path\nDATA = langcomp.data_file(Path(__file__).parent / '{place}')"
    )
    write_model("return {'size': int(DATA.read_text())}", after=after, name="old/model/m.py")
    api.run({"model": "old/model/m.py"}, "x.h5")
    Path("old").rename("new")
    assert api.run({"model": "new/model/m.py", "replicates": 2}, "x.h5")["size"].tolist() == [3, 3]
    write(f"new/model/{place}", "4")
    with pytest.raises(api.InputError, match=r"d\.txt"):
        api.run({"model": "new/model/m.py", "replicates": 3}, "x.h5")


@pytest.mark.slow
@pytest.mark.parametrize(
    "read",
    [
        "importlib.resources.files('pack').joinpath('d.txt').read_text()",
        "pkgutil.get_data('pack', 'd.txt')",
    ],
)
def test_a_package_reads_its_own_data_as_in_a_script(read):
    write("pack/__init__.py", f"import importlib.resources, pkgutil\nSIZE = int({read})")
    write("pack/d.txt", "7")
    write_model(RETURN, after="from pack import SIZE")
    assert size() == api.run({"model": "mine.py"}, "x.h5")["size"][0] == 7


def test_an_f_string_has_one_digest_however_python_parses_it(monkeypatch):
    text, parse = 'f"{x:>{w}}"', ast.parse

    def as_in_python_3_12(source):
        tree = parse(source)
        tree.body[0].value.values[0].format_spec.values.append(ast.Constant(""))
        return tree

    usual = code_digest(text)
    monkeypatch.setattr(ast, "parse", as_in_python_3_12)
    assert code_digest.__wrapped__(text) == usual != code_digest.__wrapped__(text, as_parsed=True)


@pytest.mark.slow
def test_a_sweep_needs_no_cache_and_leaves_no_copy_of_its_data(tmp_path):
    write("land.txt", "3")
    body = "shutil.rmtree('cache', ignore_errors=True)\nreturn {'size': int(LAND.read_text())}"
    write_model(body, after="import shutil\nLAND = langcomp.data_file('land.txt')")
    Path("tmp").mkdir()
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp")}
    finish(spawn("run", write_config(model="mine.py", replicates=40, N=1), env=env))
    assert api.load(OUTPUT)["size"].tolist() == [3] * 40
    assert list(Path().rglob("land.txt")) == [Path("land.txt")]
    assert not list(Path("tmp").iterdir())
