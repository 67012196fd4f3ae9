"""A Firetask for FireWorks and atomate.

Queued Fireworks name this module, the task and its parameters, so none of them may be renamed.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from monty.json import MontyDecoder

from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.workflows import pipeline
from pmg_spinspg.workflows.db_file import read_db_file
from pmg_spinspg.workflows.record import collected_warnings, error_text, path_of

try:
    from fireworks import FiretaskBase, Firework, FWAction, explicit_serialize, fw_config
except ModuleNotFoundError as error:
    raise ImportError(
        f'{__name__} needs the fireworks extra: pip install "pmg-spinspg[fireworks]"'
    ) from error

__all__ = ["SpinSymmetryTask", "spin_symmetry_firework"]

_INPUTS = ("structure", "spec_key", "calc_dir", "calc_loc")
_OWN = (*_INPUTS, "label", "db_file", "collection", "task_uuid", "_fw_name")
_GIVE_LAUNCHPAD = "_add_launchpad_and_fw_id"


@explicit_serialize
class SpinSymmetryTask(FiretaskBase):
    """Stores one record: a `SpinSymmetryDataset`, or why the structure gave none.

    The result goes to the launch's `stored_data` and the children's spec. If the spec has
    ``"_add_launchpad_and_fw_id": True``, it goes to a collection too, where a rerun replaces it.

    Args:
        structure: a Structure, Atoms, path or task document.
        spec_key: or the key of one in the spec. With no input given, it is "structure".
        calc_dir: or a VASP run's folder, whose calculated moments are used.
        calc_loc: or the name of such a folder in atomate's `calc_locs`; True is the latest.
        label: anything to find the record by.
        db_file: atomate's db.json, or ">>db_file<<" for the worker's. By default, the record
            goes to the LaunchPad's database.
        collection: by default "spin_symmetry".
        settings: any of those of `SpinSpaceGroupAnalyzer`.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        given = {key: value for key, value in dict(*args, **kwargs).items() if value is not None}
        super().__init__(given)
        if len(inputs := [name for name in _INPUTS if name in self]) > 1:
            raise SpinSymmetryError(f"give one input, not {' and '.join(inputs)}")
        if "calc_dir" in self and path_of(self["calc_dir"]) is None:
            raise SpinSymmetryError(f"calc_dir must be a path, not {self['calc_dir']!r}")
        if not (self.get("calc_loc", True) is True or isinstance(self["calc_loc"], str)):
            raise SpinSymmetryError(f"calc_loc must be True or a name, not {self['calc_loc']!r}")
        pipeline.require_valid_settings(self._settings())
        for key, value in given.items():
            is_path = key in ("structure", "calc_dir", "db_file") and not _env_name(value)
            if is_path or not isinstance(value, str):
                self[key] = pipeline.storable(value, given.get("magmoms"))
        # With the fw_id, which a reset or another LaunchPad repeats, this names the record.
        self.setdefault("task_uuid", uuid.uuid4().hex)

    @classmethod
    def from_dict(cls, m_dict: dict[str, Any]) -> Self:
        """Decodes nothing: a damaged structure would stop the worker at checkout."""
        return cls({key: value for key, value in m_dict.items() if key != "_fw_name"})

    def run_task(self, fw_spec: dict[str, Any]) -> FWAction:
        """A bad structure completes with an error record; a badly built workflow fizzles."""
        item, settings = self._input(fw_spec), self._settings()
        if "calc_dir" in self or "calc_loc" in self:
            settings.setdefault("magmoms", "final")
        document = error = None
        with collected_warnings() as messages:
            try:
                document = pipeline.dataset_of(item, settings).as_dict()
            except Exception as failure:
                error = error_text(failure)
        notes = {"path": path_of(item), "error": error, "warnings": messages}
        self._store((document or {}) | notes, fw_spec)
        result = {
            "spin_symmetry": document,
            "spin_symmetry_error": error,
            "spin_symmetry_warnings": messages,
        }
        return FWAction(stored_data=result, update_spec=dict(result))

    def _settings(self) -> dict[str, Any]:
        settings = {key: value for key, value in self.items() if key not in _OWN}
        return MontyDecoder().process_decoded(settings)

    def _input(self, fw_spec: dict[str, Any]) -> Any:
        if "calc_loc" in self:
            return _folder(self["calc_loc"], fw_spec.get("calc_locs") or [])
        for name in ("structure", "calc_dir"):
            if name in self:
                return _from_env(self[name], fw_spec)
        key = self.get("spec_key", "structure")
        if key not in fw_spec:
            raise SpinSymmetryError(f"the task has no structure, and the spec has no {key!r}")
        if isinstance(fw_spec[key], str) and fw_spec[key].startswith("Atoms("):
            raise SpinSymmetryError(
                f"FireWorks turned the Atoms in the spec's {key!r} into text; pass them as the "
                "task's structure, or put MSONAtoms or a Structure in the spec"
            )
        return fw_spec[key]

    def _store(self, record: dict[str, Any], fw_spec: dict[str, Any]) -> None:
        db_file = _from_env(self.get("db_file"), fw_spec)
        if getattr(self, "launchpad", None) is None:
            if db_file is not None or "collection" in self:
                raise SpinSymmetryError(
                    f'to write to a collection, the spec needs "{_GIVE_LAUNCHPAD}": True, which '
                    "spin_symmetry_firework sets, and the run cannot be offline"
                )
            return
        identity = {"_id": f"{self['task_uuid']}-{self.fw_id}"}
        record = record | identity | {"fw_id": self.fw_id, "label": self.get("label")}
        with _database(db_file, self.launchpad) as database:
            collection = database[self.get("collection", "spin_symmetry")]
            collection.replace_one(identity, record, upsert=True)


def spin_symmetry_firework(
    structure: Any = None,
    *,
    name: str = "spin symmetry",
    parents: Firework | list[Firework] | None = None,
    spec: dict[str, Any] | None = None,
    **parameters: Any,
) -> Firework:
    """A Firework of one `SpinSymmetryTask`, with those parameters, that writes to a collection."""
    task = SpinSymmetryTask(structure=structure, **parameters)
    return Firework([task], spec=(spec or {}) | {_GIVE_LAUNCHPAD: True}, name=name, parents=parents)


def _folder(name: str | bool, calc_locs: list[dict[str, Any]]) -> str:
    matches = [entry for entry in calc_locs if name is True or entry["name"] == name]
    if not matches:
        names = [entry["name"] for entry in calc_locs]
        raise SpinSymmetryError(f"calc_loc={name!r} is not among the spec's calc_locs, {names}")
    if host := matches[-1].get("filesystem"):
        raise SpinSymmetryError(
            f"the run is on the filesystem {host!r}; copy it here and give calc_dir"
        )
    return matches[-1]["path"]


def _env_name(value: Any) -> str | None:
    """The name in atomate's ">>name<<", which stands for an entry of the worker's `env`."""
    marked = isinstance(value, str) and value.startswith(">>") and value.endswith("<<")
    return value[2:-2] if marked else None


def _from_env(value: Any, fw_spec: dict[str, Any]) -> Any:
    if (name := _env_name(value)) is None:
        return value
    if name not in (env := fw_spec.get("_fw_env", {})):
        raise SpinSymmetryError(f"the worker's env has no {name!r}")
    return env[name]


@contextmanager
def _database(db_file: str | None, launchpad: Any) -> Iterator[Any]:
    if db_file is None:
        yield launchpad.db
        return
    address, database = read_db_file(db_file)
    with fw_config.MongoClient(**address) as client:
        yield client[database]
