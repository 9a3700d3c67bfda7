"""The configs that come with langcomp."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def bundled_configs() -> dict[str, Path]:
    # A wheel carries them inside the package; a checkout has them beside it.
    folder = (
        _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    )
    return dict(sorted((path.stem, path) for path in folder.glob("*.yaml")))
