"""Write out what made a result file: its config and the files of a user's model."""

import os
from dataclasses import replace
from pathlib import Path

from langcomp.config.writing import config_of
from langcomp.errors import InputError
from langcomp.messages import note, say, warn
from langcomp.model_api.inputs import changes_on_disk
from langcomp.model_api.source import Source
from langcomp.report import command_on, counted
from langcomp.results.stored import StoredRuns
from langcomp.store import older
from langcomp.store.atomic import write_bytes
from langcomp.store.paths import check_replaceable, make_folder
from langcomp.version import __version__

_NAMES_LISTED = 12


def printed_config(results: StoredRuns) -> str:
    _warn_of_differences(results)
    if results.plan.model.source:
        note(f"-o FILE.yaml also writes the stored files of {results.model} beside the config.")
    return config_of(results.plan, results.model)


def remake(results: StoredRuns, config: Path) -> None:
    """Write the config and the model's files. Every name is checked before the first is written."""
    source, model_name, contents = results.plan.model.source, results.model, {}
    is_unpacked = source is not None and _fits_into(source, config)
    if source and is_unpacked:
        model_name, contents = source.path.name, _missing_files(source, config.parent)
    elif source:
        model_name = f"{config.stem}-model.zip"
        contents = {config.with_name(model_name): source.archive()}
    contents[config] = config_of(results.plan, model_name).encode()
    if os.path.lexists(config):
        raise InputError(f"{config} exists already, and was left as it is")
    for path in contents:
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists already, and differs from what {results.path} holds, so nothing "
                "was written; choose a new folder with -o FOLDER/again.yaml"
            )
        check_replaceable(path)
    for path, content in contents.items():
        write_bytes(path, content)
    if source and is_unpacked:
        for folder in source.folders:  # which may be empty
            make_folder(config.parent / folder)
    elif source:
        note(f"some files of {results.model} lie outside its folder, so all are in {model_name}.")
    _warn_of_differences(results)
    names = [str(path) for path in reversed(contents)]
    if len(names) > _NAMES_LISTED:
        names[_NAMES_LISTED:] = [f"and {counted(len(names) - _NAMES_LISTED, 'other file')}"]
    say(f"Wrote {', '.join(names)}. To make the runs again: {command_on('run', config)}")


def _fits_into(source: Source, config: Path) -> bool:
    """Tell whether all of a model's files have a place of their own inside the config's folder."""
    folder = config.parent.resolve()
    files = [source.path.name, *(file.name for file in source.files)]
    names = [*files, *source.folders]
    if any("\0" in name or ".." in Path(name).parts or name.startswith("/") for name in names):
        return False
    # A link in the folder may lead out of it too.
    places = [Path(os.path.realpath(folder / name)) for name in names]
    return all(folder in place.parents and place != folder / config.name for place in places)


def _missing_files(source: Source, folder: Path) -> dict[Path, bytes]:
    """Return the stored files, except those that are in the folder already."""
    missing = set(changes_on_disk(replace(source, path=folder.absolute() / source.path.name)))
    stored = {file.name: file.content for file in source.files}
    stored[source.path.name] = source.own_bytes()
    return {
        folder / name: content
        for name, content in stored.items()
        if name in missing and content is not None
    }


def _warn_of_differences(results: StoredRuns) -> None:
    plan, source = results.plan, results.plan.model.source
    versions = results.runs.other_versions
    if versions:
        warn(
            f"{results.path} was made by langcomp {' and '.join(versions)}, and in {__version__} a "
            "seed may give other results."
        )
    for caveat in older.caveats_on_remaking(source) if source else ():
        warn(caveat)
    if source and source.companions:
        warn(
            f"files that seem to belong to {source.companions[0][0]} were not stored; if the model "
            "reads them, you must supply them."
        )
    large = [file.name for file in (source.files if source else ()) if file.content is None]
    if large:
        warn(f"the file has no copy of {', '.join(large[:_NAMES_LISTED])}, which you must supply.")
    if plan.weights:
        warn(
            "this is a later round of a fit, whose weights no config holds. It gives the same "
            "runs, but to fit them, repeat the fit from its first round's config."
        )
