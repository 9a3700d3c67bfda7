import os

import pytest
from hypothesis import HealthCheck, settings

from langcomp.messages import listening

pytest.register_assert_rewrite("helpers", "sampling")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def told():
    """The notes and warnings so far, as a command would print them."""
    lines = []
    with listening(lambda message: lines.append(f"{message.label}: {message.text}")):
        yield lambda: "\n".join(lines)


@pytest.fixture
def no_layout(monkeypatch):
    """Laying a picture out takes most of its time, and moves no number."""
    monkeypatch.setattr("langcomp.plots.drawing.arrange", lambda *_: None)


@pytest.fixture(autouse=True)
def empty_folder_outside_any_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_") and name != "SLURM_CONF"]:
        monkeypatch.delenv(name)
