"""The installed package, and the manual."""

import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import langcomp as package
from helpers import REPOSITORY, finish, langcomp, spawn
from langcomp import __version__
from langcomp.config.bundled import bundled_configs
from langcomp.models import BUNDLED, bundled_model
from pages import WORKED_PAGES
from wrong_kernels import SLIPS

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def test_help_loads_nothing_heavy():
    imports = finish(spawn("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})).err
    assert "click" in imports and not re.search("numpy|numba|h5py|matplotlib|yaml", imports)


def test_a_worker_loads_no_reader_of_files():
    command = [sys.executable, "-X", "importtime", "-c", "import langcomp.runner.launch"]
    imports = finish(spawn(command=command)).err
    assert "numpy" in imports and not re.search("h5py|yaml", imports)


@pytest.mark.parametrize("use", ["from langcomp.cli import main; main()", "langcomp.load('x.h5')"])
def test_windows_is_pointed_to_wsl(use):
    script = f"""
import signal, sys
del signal.SIGUSR1, signal.SIGHUP
sys.modules.update(fcntl=None, resource=None)
import langcomp
try:
    {use}
except langcomp.LangcompError as error:
    sys.exit(str(error))
"""
    said = finish(spawn("-c", script, "--help", command=[sys.executable]), 1).err
    assert said.count("\n") == 1 and "inside WSL" in said


def test_the_version_is_the_cited_one():
    assert langcomp("--version").out == f"langcomp {__version__}\n"
    assert f"\nversion: {__version__}\n" in (REPOSITORY / "CITATION.cff").read_text()


def test_a_wheel_runs_a_bundled_sweep_and_plots_it(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", "site", REPOSITORY], check=True)
    installed = {"command": ["site/bin/langcomp"], "env": {"PYTHONPATH": str(tmp_path / "site")}}
    with Path("site/langcomp/configs/fig4-quick.yaml").open("a") as config:
        config.write("# from the wheel\n")
    finish(spawn("config", "fig4-quick", "-o", "fig4.yaml", **installed))
    assert "# from the wheel" in Path("fig4.yaml").read_text()
    finish(spawn("run", "fig4.yaml", "--set", "L=50", **installed))
    finish(spawn("plot", "fig4", **installed))
    assert Path("runs/fig4.png").stat().st_size > 10_000
    assert Path("site/langcomp/real_data/data/SOURCES.md").exists()


@pytest.mark.parametrize("model", BUNDLED)
def test_every_key_is_in_the_help_and_the_manual(model):
    listed, page = langcomp("keys", model).out, (REPOSITORY / "docs/models.md").read_text()
    for name in bundled_model(model).keys:
        assert re.search(f"^{name} ", listed, re.MULTILINE) and f"`{name}`" in page


def test_the_page_of_commands_is_up_to_date():
    commands = runpy.run_path(str(REPOSITORY / "docs/commands.py"))
    assert commands["PAGE"].read_text() == commands["page"](), "run python docs/commands.py"


def test_the_page_on_python_gives_every_public_functions_arguments():
    page = (REPOSITORY / "docs/python.md").read_text()
    for name in package.__all__:
        member = getattr(package, name)
        assert f"`{name}" in page
        if inspect.isfunction(member) or name in ("Cost", "Pause", "Result"):
            shown = re.findall(r"\w+", re.search(f"`{name}\\((.*?)\\)`", page)[1])
            assert set(inspect.signature(member).parameters) - {"misplaced"} <= set(shown), name


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_and_examples_work(page):
    text = page.read_text()
    for target, anchor in re.findall(r'(?:]\(|src=")(?!https?:)([^)#"]*)(?:#([\w-]+))?', text):
        linked = page.parent / (target or page.name)
        assert linked.exists() and (not anchor or anchor in anchors_of(linked)), (target, anchor)
    if page in WORKED_PAGES:
        return  # the tests in manual/ follow these from top to bottom
    for config in re.findall(r"```yaml\n(model:.*?)```", text, re.DOTALL):
        if (
            ".py\n" in config
        ):  # it needs the page's model, so a test in manual/ follows that section
            continue
        Path("example.yaml").write_text(config)
        langcomp("run", "example.yaml", "--dry-run")
    if scripts := re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        langcomp("run", bundled_configs()["fig4"], "--set", "L=60")
        exec("\n".join(scripts), {})


def test_make_redoes_only_what_changed():
    def planned():
        words = shlex.split(
            subprocess.check_output(["make", "-n", "fig4", "-o", "install"], text=True)
        )
        return [word for word in words if word in ("run", "plot")]

    shutil.copy(REPOSITORY / "Makefile", ".")
    for folder in ("configs", "runs"):
        Path(folder).mkdir()
    steps = [
        ("configs/fig4.yaml", ["run", "plot"]),
        ("runs/fig4.h5", ["plot"]),
        ("runs/fig4.png", []),
    ]
    for made, left in steps:
        Path(made).touch()
        assert planned() == left


def test_every_planted_slip_still_has_its_place_in_the_kernels():
    for file, right, _, _ in SLIPS:
        assert (REPOSITORY / "langcomp/models" / file).read_text().count(right) == 1, (file, right)
