"""Numba works in a model as in a script, and `cache=True` is safe."""

import sys
import textwrap
from pathlib import Path

import pytest

import langcomp as api
from helpers import exported, finish, spawn, write_config
from own_models import write_model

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


@pytest.fixture
def run(tmp_path):
    """One run in a new process and to a new file, which returns its results."""

    def run(model="mine.py", env=None, **values):
        Path("x.h5").unlink(missing_ok=True)
        config = write_config(model=model, replicates=1, **{"N": 2} | values)
        env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | (env or {})
        finish(spawn("run", config, "-o", "x.h5", env=env))
        names = api.load("x.h5").numeric_results
        return {name: float(exported("x.h5")[0][name]) for name in names}

    return run


@pytest.mark.slow
def test_compiled_code_is_found_again_and_is_never_stale(run):
    Path("rules.py").write_text(RULES.format(10))
    body = "return dict(size=kernel(p), scaled=scaled(1), hits=kernel.stats.cache_hits.total())"
    write_model(body, after=KERNEL)
    assert run() == {"size": 20, "scaled": 10, "hits": 0}
    Path("renamed.py").write_text("# moved down\n" + Path("mine.py").read_text())
    assert run("renamed.py") == {"size": 20, "scaled": 10, "hits": 1}
    assert run(env={"EXTRA": "1"}) == {"size": 21, "scaled": 10, "hits": 0}
    Path("rules.py").write_text(RULES.format(7))
    assert run() == {"size": 14, "scaled": 7, "hits": 0}
    assert not list(Path().glob("__pycache__/**/*.nb?"))
    for archive in Path("cache").rglob("*.zip"):
        archive.write_bytes(archive.read_bytes().replace(b"ELF", b"elf"))
    assert run() == {"size": 14, "scaled": 7, "hits": 0}


@pytest.mark.slow
def test_two_models_compiled_elsewhere_do_not_share_their_machine_code(monkeypatch):
    # The callee is too large to be inlined, so it is linked by its name.
    inner = "@njit\ndef inner(n):\n    return int(np.sort(np.arange(n + 1.0) * SIZE)[-1])"
    body = "return {'size': kernel(p) + scaled(1)}"
    for folder, value in ("a", 111), ("b", 222):
        write_model(body, 'N=Key(int, "", 1)', KERNEL, f"{folder}/m.py")
        rules = f"import numpy as np\nfrom numba import njit\nSIZE = {value}\n{inner}"
        Path(folder, "rules.py").write_text(rules)
    script = (
        "import langcomp, sys\nfor m in sys.argv[1:]: print(langcomp.simulate(m).scalars['size'])"
    )
    env = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    for models, sizes in (["a"], "222"), (["b"], "444"), (["a", "b"], "222 444"):
        paths = [f"{folder}/m.py" for folder in models]
        printed = finish(spawn("-c", script, *paths, command=[sys.executable], env=env)).out
        assert printed.split() == sizes.split()


@pytest.mark.slow
@pytest.mark.parametrize("cache", [False, True])
def test_an_upgraded_library_gives_its_new_result(cache, run):
    after = f"import numba, library\nkernel = numba.njit(cache={cache})(lambda: library.inner(1))"
    write_model("return {'size': kernel()}", after=after)
    Path("site/library-1.dist-info").mkdir(parents=True)
    for version in 1, 2:
        Path("site/library.py").write_text(RULES.format(100 * version))
        if cache:  # otherwise even an edit, as under `pip install -e`, must count
            Path("site/library-1.dist-info").rename(f"site/library-{version}.dist-info")
        env = {"PYTHONPATH": str(Path("site").absolute()), "PYTHONDONTWRITEBYTECODE": "1"}
        assert run(env=env) == {"size": 100 * version}
    assert bool(list(Path().glob("cache/**/*.zip"))) == cache


@pytest.mark.slow
def test_numbas_configuration_counts(run):
    body = """
        try:
            return {"checked": 0 * beyond(np.zeros(9)[:2])}
        except IndexError:
            return {"checked": 1}
    """
    write_model(body, after="import numba\nbeyond = numba.njit(cache=True)(lambda a: a[3])")
    assert run() == {"checked": 0}
    Path(".numba_config.yaml").write_text("boundscheck: 1")
    assert run() == {"checked": 1}


@pytest.mark.slow
def test_a_parallel_function_can_be_called_from_another(run):
    after = """
        import numba

        @numba.njit(parallel=True)
        def total(a):
            s = 0.0
            for i in numba.prange(len(a)):
                s += a[i]
            return s

        @numba.njit
        def share(a):
            return a[0] / total(a)
    """
    write_model("return {'x': share(np.ones(4)) if p.N else total(np.ones(4))}", after=after)
    assert [run(N=N)["x"] for N in (0, 1, 1)] == [4, 0.25, 0.25]


def test_numba_is_left_as_it_is():
    import numba
    from numba.core import caching, registry

    after = """
        import numba

        @numba.guvectorize(["float64[:], float64[:]"], "(n)->(n)", cache=True)
        def double(a, out):
            out[:] = 2 * a

        one = numba.njit(lambda: 1)
    """
    body = "return {'x': double(np.ones(3)).sum() + one(), 'asm': len(*one.inspect_asm().values())}"
    found = api.simulate(write_model(body, after=after)).scalars
    assert found["x"] == 7 and found["asm"] > 1000
    assert "__new__" not in vars(caching.Cache) and "__init__" not in vars(registry.CPUDispatcher)
    Path("unrelated.py").write_text("def f(): return 5")
    names = {"__name__": "__main__"}
    exec(compile(Path("unrelated.py").read_text(), Path("unrelated.py").absolute(), "exec"), names)
    unrelated = numba.njit(cache=True)(names["f"])
    assert unrelated() == 5 and "langcomp-scratch" not in unrelated.stats.cache_path


RACE = """
    import os, time, numba

    @numba.njit(cache=True)
    def size(a):
        return a.itemsize * 100 + a.ndim

    @numba.guvectorize("(n)->(n)", cache=True)
    def double(a, out):
        out[:] = 2 * a

    def with_all_others(name):
        open(f"{name}.{os.getpid()}", "w").close()
        while sum(file.startswith(name) for file in os.listdir()) < int(os.environ["TASKS"]):
            time.sleep(0.001)
"""


@pytest.mark.slow
def test_tasks_that_compile_different_signatures_together_corrupt_nothing(tmp_path):
    body = """
        size(np.zeros((1, 1, 1)))  # which loads the compiler, so that all then finish together
        with_all_others("ready")
        a, out = np.ones(3, f"i{p.N}"), np.ones(3, f"i{p.N}")
        double(a, out)
        return {"size": size(a), "sum": out.sum(), "hits": size.stats.cache_hits.total()}
    """
    config = write_config(model=write_model(body, after=RACE), replicates=1, N=[1, 2, 4, 8])
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TASKS": "4"}
    for output in "cold.h5", "warm.h5":
        shards = [["-o", output, "--shard", f"{k}/4"] for k in range(4)]
        for task in [spawn("run", config, *shard, env=env) for shard in shards]:
            finish(task)
        results = api.load(output)
        assert results["size"].tolist() == [101, 201, 401, 801] and set(results["sum"]) == {6}
    assert results["hits"].min() >= 1 and results["hits"].max() == 2


def script(text, *arguments):
    env = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    command = [sys.executable, "-c", f"import langcomp, sys\n{textwrap.dedent(text)}"]
    return finish(spawn(*arguments, command=command, env=env)).out.split()


@pytest.mark.slow
def test_an_edited_guvectorize_is_not_taken_for_its_old_version():
    rules = """
import numba

@numba.guvectorize(["void(float64[:], float64[:])"], "(n)->(n)", cache=True)
def scaled(x, out):
    out[:] = x * {}
"""
    write_model("return {'size': rules.scaled(np.ones(1))[0]}", after="import rules")
    notebook = f"""
        for factor in sys.argv[1:]:
            with open("rules.py", "w") as file:
                file.write({rules!r}.format(factor))
            print(langcomp.simulate("mine.py").scalars["size"])
    """
    assert script(notebook, 2) == ["2.0"] and script(notebook, 3) == ["3.0"]
    assert script(notebook, 2, 3, 2) == ["2.0", "3.0", "2.0"]


TROUBLES = {
    # No file may grow past this size, which is to a program what a full disk is.
    "full": "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))",
    "cleaned": "shutil.rmtree(folders.scratch_folder())",
    "unusable": "shutil.rmtree(folders.scratch_folder()); tempfile.tempdir = '/dev/null'",
}


@pytest.mark.slow
@pytest.mark.parametrize("trouble", TROUBLES)
def test_trouble_with_the_temporary_folder_only_costs_time(trouble):
    for name, factor in ("one.py", 2), ("other.py", 3):
        after = f"import numba\nscaled = numba.njit(cache=True)(lambda n: {factor} * n)"
        write_model("return {'size': scaled(p.N or 0.5)}", after=after, name=name)
    notebook = f"""
        import resource, shutil, tempfile
        from langcomp.model_api import folders
        print(langcomp.simulate("one.py").scalars["size"])
        {TROUBLES[trouble]}
        print(langcomp.simulate("one.py", N=0).scalars["size"])
        print(langcomp.simulate("other.py").scalars["size"])
    """
    for _cold_and_warm in range(2):
        assert script(notebook) == ["20", "1.0", "30"]
