"""A digest of langcomp's own code, which tells whether a cache or a checkpoint still fits it."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parent


@functools.cache
def kernel_digest(model: str) -> str:
    """Of all code that a bundled model's kernels, and so their states, depend on."""
    files = sorted([*_PACKAGE.glob("models/jit/*.py"), *(_PACKAGE / "models" / model).glob("*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
