"""The script that follows the manual's worked pages, for the tests."""

import runpy

from helpers import REPOSITORY

_SCRIPT = runpy.run_path(str(REPOSITORY / "docs/redraw.py"))
WORKED_PAGES, follow = _SCRIPT["PAGES"], _SCRIPT["follow"]
