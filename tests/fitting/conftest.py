import shutil
from pathlib import Path

import pytest


@pytest.fixture
def no_picture(monkeypatch):
    monkeypatch.setattr("langcomp.api.fitting._draw", lambda *_: None)


@pytest.fixture
def cases():
    """Small models with their configs and their invented data, in the test's folder."""
    shutil.copytree(Path(__file__).parent / "cases", ".", dirs_exist_ok=True)
