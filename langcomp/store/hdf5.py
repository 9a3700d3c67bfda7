"""The file format of docs/file-format.md.

Files are opened by Python and handed to HDF5, which therefore takes no locks. Everything in them
is checksummed: HDF5 1.10's layout covers the structure, and Fletcher's sum the data.
"""

import contextlib
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from langcomp.config.plan import Plan
from langcomp.errors import InputError
from langcomp.model_api.definition import Model, declared_model
from langcomp.model_api.source import Source
from langcomp.models import BUNDLED, bundled_model
from langcomp.store import older
from langcomp.store.atomic import Draft, replacing
from langcomp.store.columns import NULL_INTEGER, decode_points, encode_points, filled_in
from langcomp.store.ragged import WINDOW_BYTES, Ragged, Rows
from langcomp.store.reading import ChangedError, RowsOnDisk, UnreadableError, member_names, opened
from langcomp.store.runs import Runs
from langcomp.version import __version__

FORMAT_VERSION = 1
SMALL_BYTES = 2**21  # files up to this size are read whole, at once

_USUAL_NULL = -1  # in a column of integers, unless its attribute `null` names another
_ATTEMPTS = 3
_CHUNK_BYTES = 2**18
# A film's frames shrink some forty times. Compressing other tables would slow sweeps down.
_FILTERS = {"frames": {"shuffle": True, "compression": 1}}
_WIDEST_TYPE, _BYTES_PER_COLUMN = 65_000, 26  # HDF5 describes a table's rows in at most 64 kB
_COLUMN_GROUPS = ("parameters", "results", "provenance")


class Contents(NamedTuple):
    plan: Plan | None  # pieces have none
    runs: Runs
    version: str = ""  # of the release that wrote the plan
    keys: tuple[str, ...] = ()  # the keys that the model had then

    @property
    def digest(self) -> str:
        """Return the digest of the plan as it was written. Notes of failures are named by it."""
        assert self.plan
        points = [{key: point[key] for key in self.keys} for point in self.plan.points]
        return replace(self.plan, points=points).digest


def write(path: Path, plan: Plan | None, runs: Runs) -> None:
    with replacing(path) as draft, h5py.File(draft, "w", libver=("v110", "v110")) as file:
        _set(file, format="langcomp", format_version=FORMAT_VERSION, model=runs.model.name)
        if runs.libraries:
            _set(file, libraries="\n".join(sorted(runs.libraries)))
        _write_columns(
            file, "model", _model_datasets(plan.model if plan else runs.model, bool(plan))
        )
        if plan:
            _set(
                file, complete=len(runs) == len(plan), planned_runs=len(plan), sampled=plan.sampled
            )
            _set(file, version=__version__, seed=plan.seed, replicates=plan.replicates)
            strings = {"text": plan.config, "overrides": json.dumps(plan.overrides)}
            if plan.fitted_to:
                strings["fitted_to"] = json.dumps(plan.fitted_to)
            if plan.prior:
                strings["ranges"] = json.dumps(plan.prior["ranges"])
                by_point = {name: np.array(plan.prior[name]) for name in ("draws", "block")}
                _write_columns(file, "prior", by_point)
            if plan.weights:
                _write_columns(file, "fit", {"weights": np.array(plan.weights)})
            encoded = {name: np.array([text.encode()]) for name, text in strings.items()}
            _write_columns(file, "config", encoded)
            _write_columns(file, "plan", encode_points(plan.model, plan.points))
        for group in _COLUMN_GROUPS:
            _write_columns(file, group, runs.columns[group])
        tables = file.create_group("tables")
        for name, table in runs.tables.items():
            _write_table(tables.create_group(name), table, draft, _FILTERS.get(name, {}))


def _model_datasets(model: Model, with_contents: bool) -> dict[str, np.ndarray]:
    """Pieces hold no copies of a model's files, since the plan beside them does."""
    datasets = {"declaration": np.array([model.declaration().encode()])}
    if source := model.source:
        datasets["source"] = np.array([source.text.encode()])
        datasets["path"] = np.array([os.fsencode(source.path)])
        packed = (source if with_contents else source.without_contents()).archive()
        datasets["archive"] = np.frombuffer(packed, np.uint8)
    return datasets


def _set(file: h5py.File, **attributes: Any) -> None:
    for name, value in attributes.items():
        file.attrs[name] = (
            np.bytes_(value.encode(errors="replace")) if isinstance(value, str) else value
        )


def _create(group: h5py.Group, name: str, length: int, dtype: np.dtype, **options: Any) -> Any:
    chunk = min(length, max(1, _CHUNK_BYTES // dtype.itemsize))
    options = options | {"chunks": (chunk,), "fletcher32": True} if length else {}
    return group.create_dataset(name, (length,), dtype, track_times=False, **options)


def _write_columns(file: h5py.File, name: str, columns: dict[str, np.ndarray]) -> None:
    group = file.create_group(name, track_order=True)
    for label, column in columns.items():
        dataset = _create(group, label, len(column), column.dtype, compression=1)
        if column.dtype == np.int64 and ((column < 0) & (column != NULL_INTEGER)).any():
            dataset.attrs["null"] = NULL_INTEGER
        elif column.dtype == np.int64:
            column = np.maximum(column, _USUAL_NULL)
        dataset[...] = column


def _write_table(group: h5py.Group, table: Ragged, draft: Draft, filters: dict[str, Any]) -> None:
    offsets = np.concatenate([[0], np.cumsum(table.count)])
    _create(group, "offsets", len(offsets), offsets.dtype)[...] = offsets
    stored, columns = table.dtype, table.dtype.descr
    if sum(len(name.encode()) + _BYTES_PER_COLUMN for name, *_ in columns) > _WIDEST_TYPE:
        stored, text = np.dtype(f"V{stored.itemsize}"), np.array([json.dumps(columns).encode()])
        _create(group, "columns", 1, text.dtype)[...] = text
    dataset = _create(group, "rows", int(offsets[-1]), stored, **filters)
    for runs, rows in table.windows():
        dataset[offsets[runs.start] : offsets[runs.stop]] = rows.view(stored)
        draft.check()


def read(path: Path, thorough: bool = False) -> Contents:
    """Read a file. Large tables stay on disk, and their checksums are tested only if `thorough`."""
    for _ in range(_ATTEMPTS - 1):
        with contextlib.suppress(ChangedError):
            return _read(path, thorough)
    return _read(path, thorough)


def _read(path: Path, thorough: bool) -> Contents:
    with opened(path) as (file, stamp):
        model = _identify(path, file)
        columns = {group: _read_columns(file[group]) for group in _COLUMN_GROUPS}
        tables = {}
        for name in member_names(file["tables"]):
            group = file["tables"][name]
            dataset = group["rows"]
            row_type = dataset.dtype
            if "columns" in group:
                row_type = np.dtype([tuple(field) for field in json.loads(group["columns"][0])])
            rows: Rows = RowsOnDisk(path.absolute(), stamp, dataset.name, row_type)
            if stamp.size <= SMALL_BYTES and dataset.nbytes <= SMALL_BYTES:
                rows = dataset[:].view(row_type)
            elif thorough:
                step = max(1, WINDOW_BYTES // row_type.itemsize)
                for start in range(0, len(dataset), step):
                    dataset[start : start + step]
            tables[name] = Ragged.of(rows, row_type, np.diff(group["offsets"][:]))
        libraries = frozenset(file.attrs.get("libraries", b"").decode().splitlines())
        runs = Runs(model, filled_in(model, columns), tables, libraries)
        if "plan" not in file:
            return Contents(None, runs)
        version, keys = file.attrs["version"].decode(), tuple(member_names(file["plan"]))
        return Contents(_read_plan(file, model), runs, version, keys)


def _identify(path: Path, file: h5py.File) -> Model:
    if not np.array_equal(file.attrs.get("format"), np.bytes_("langcomp")):
        raise UnreadableError(f"{path} is an HDF5 file, but not a langcomp result")
    version = file.attrs["format_version"]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and langcomp {__version__} reads up to "
            f"format {FORMAT_VERSION}; install a newer langcomp"
        )
    return _read_model(path, file)


def _read_model(path: Path, file: h5py.File) -> Model:
    """Read a file's model, and run none of it. A bundled one may have gained keys since."""
    name, group = file.attrs["model"].decode(), file.get("model", {})
    if "source" in group:
        if "archive" in group:
            source = older.upgraded_source(Source.from_archive(group["archive"][:].tobytes()))
        else:
            own_file = Path(os.fsdecode(group["path"][0]))
            source = older.source_of_one_file(own_file, group["source"][0].decode())
        return declared_model(group["declaration"][0].decode(), source)
    if name not in BUNDLED:
        raise InputError(f"{path} holds the unknown model {name}; install a newer langcomp")
    model = bundled_model(name)
    unknown = [key for key in member_names(file["parameters"]) if key not in model.keys]
    if unknown:
        raise InputError(f"{path} has the unknown key {unknown[0]}; install a newer langcomp")
    return model


def _read_columns(group: h5py.Group) -> dict[str, np.ndarray]:
    columns = {}
    for name in member_names(group):
        dataset = group[name]
        columns[name] = column = dataset[:]
        if column.dtype == np.int64 and column.min(initial=0) < 0:
            column[column == dataset.attrs.get("null", _USUAL_NULL)] = NULL_INTEGER
    return columns


def _read_plan(file: h5py.File, model: Model) -> Plan:
    plan = Plan(
        model,
        seed=int(file.attrs["seed"]),
        replicates=int(file.attrs["replicates"]),
        points=decode_points(model, _read_columns(file["plan"])),
        config=file["config/text"][0].decode(),
        overrides=tuple(json.loads(file["config/overrides"][0])),
        fitted_to=json.loads(file.get("config/fitted_to", ["{}"])[0]),
        weights=tuple(file["fit/weights"][:].tolist()) if "fit" in file else (),
    )
    if "prior" in file:
        prior = {name: column.tolist() for name, column in _read_columns(file["prior"]).items()}
        plan = replace(plan, prior=prior | {"ranges": json.loads(file["config/ranges"][0])})
    sampled = file.attrs["sampled"] if "sampled" in file.attrs else older.was_sampled(plan)
    return older.upgraded_plan(replace(plan, sampled=bool(sampled)))
