"""An ABINIT input or output: which of its datasets is read, and with which moments."""

import re
from collections.abc import Callable

import numpy as np
from pymatgen.core import Structure

from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.abinit.crystal import (
    crystal_of,
    is_polarized,
    refuse_spin_axis,
    starting_moments,
)
from pmg_spinspg.io.abinit.variables import Dataset, datasets_of, table_of
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.expressions import fortran_expression, fortran_number
from pmg_spinspg.io.base.format import File
from pmg_spinspg.io.base.text import bounded, checked_input, excerpt, warn

_ECHO = re.compile(r"-outvars: echo values of (\w+).*+\n((?>(?!=====).*+\n)*+)")
_DATASET = re.compile(r"^== DATASET +([0-9]{1,4}) =", re.MULTILINE)
_TABLE = re.compile(
    r"^ *+Atom (?=.*density).*?(Diff\(up-dn\)|mag\(z\)) *+\n((?> *+[0-9].*+\n)*+)", re.MULTILINE
)
_END_POSITIONS = re.compile(r"coordinates \(angstrom\) at end:\n((?> *+[0-9].*+\n)*+)")
_CHAINS = ("getxred", "getxcart", "getcell")
_CELL_MOVERS = ("optcell", "getcell")
_ATOM_MOVERS = ("ionmov", "geoopt", "moldyn", "getxred", "getxcart")
# The densities of a response, or of a many-body step, are not the ground state's.
_RESPONSES = ("optdriver", "rfphon", "rfelfd", "rfstrs", "rfmagn", "rfddk")
_UNCONVERGED = "was not enough SCF cycles to converge"
_CHOOSE = "choose another with block="


def input_contents(file: File) -> Contents:
    if re.match(r"\s*+\*+ DERIVATIVE DATABASE", file.text):
        raise FileFormatError(f"{file.path}: is an ABINIT database (DDB); give the run's output")
    datasets = datasets_of(file.path, table_of(file.path, checked_input(file.path, file.text)))
    contents = _starting_contents(file, datasets, is_echo=False)
    for name in datasets[0].table if datasets[0].number == 0 else ():
        if (bare := name.rstrip("0123456789?:")) != name and bare in datasets[0].asked:
            warn(f"{file.path}, {name}: ABINIT ignores it without ndtset, and so it is not read")
    return contents


def _starting_contents(
    file: File,
    datasets: list[Dataset],
    is_echo: bool,
    final: Callable[[], Moments | None] = lambda: None,
) -> Contents:
    data = _asked_for(file, datasets) or _first_magnetic(datasets)
    structure, spins = crystal_of(data, is_echo)
    if file.block is None and any(map(data.differs_from, datasets)):
        warn(f"{file.path}: its datasets differ, and dataset {data.number} is read; {_CHOOSE}")
    if data is not datasets[0] and any(data.integer(name, 0) for name in _CHAINS):
        warn(f"{file.path}: getxred, getxcart or getcell replaces the geometry that is read here")

    def initial() -> Moments | None:
        if spins is None:
            return None
        if is_echo and final():
            warn(
                f"{file.path}: spinat is read; for the moments that ABINIT "
                'found, use magmoms="final"'
            )
        return Moments(starting_moments(data, spins), file.path.name + is_echo * " (initial)")

    advice = (
        ": ABINIT prints them with prtdensph 1"
        if is_echo
        else ": it is an input, so give ABINIT's output"
    )
    return Contents(structure, initial, final, advice, "tags" in structure.site_properties)


def _first_magnetic(datasets: list[Dataset]) -> Dataset:
    """Many runs start with a dataset that has no spin."""
    has_spins: dict[object, bool] = {}
    for data in datasets:
        if (spelling := data.spelling("spinat")) not in has_spins:
            values = (word.rpartition("*")[2] for word in data.words("spinat"))
            has_spins[spelling] = any(map(fortran_expression, values))
    magnetic = [data for data in datasets if has_spins[data.spelling("spinat")]]
    return next(filter(is_polarized, magnetic), (magnetic or datasets)[0])


def _asked_for(file: File, datasets: list[Dataset]) -> Dataset | None:
    chosen = [data for data in datasets if str(data.number) == str(file.block)]
    if file.block is not None and not chosen:
        numbers = excerpt(" ".join(str(data.number) for data in datasets if data.number) or "none")
        raise FileFormatError(
            f"{file.path}: block={file.block!r} is not among its datasets, {numbers}"
        )
    return chosen[0] if chosen else None


def output_contents(file: File) -> Contents:
    """The variables are echoed before the run and after it, in the syntax of an input."""
    path, text = file.path, file.text
    echoes = {}
    for kind, echo in {m[1]: m for m in bounded(path, _ECHO.finditer(text), "runs", 10**4)}.items():
        # The first column holds marks for ABINIT's own tests.
        variables = re.sub(r"(?m)^\S", " ", checked_input(path, echo[2]))
        first_line = text.count("\n", 0, echo.start(2)) + 1
        echoes[kind] = datasets_of(path, table_of(path, variables, first_line))
    if "preprocessed" not in echoes:
        raise FileFormatError(f"{path}: this ABINIT output ends before it lists its variables")
    before, after = echoes["preprocessed"], echoes.get("variables")
    parts = _DATASET.split(text, maxsplit=10**5)
    sections = dict(zip(map(int, parts[1::2]), parts[2::2], strict=True)) or {1: text}
    tables = {
        number: found[-1] for number, part in sections.items() if (found := _TABLE.findall(part))
    }
    for data in before:
        if any(data.integer(name, 0) for name in _RESPONSES):
            tables.pop(data.number or 1, None)
    finished = [data for data in after or before if (data.number or 1) in tables]
    data = _asked_for(file, after or before) or (finished or before)[-1]
    if (data.number or 1) not in tables:
        return _starting_contents(file, before, True)

    def final() -> Moments:
        refuse_spin_axis(data)
        if _UNCONVERGED in sections[data.number or 1].rpartition(" ETOT  1 ")[2]:
            warn(f"{path}: the last self-consistent cycle did not converge")
        return Moments(_moments(data, *tables[data.number or 1]), f"{path.name} (final)")

    if not file.final:
        return _starting_contents(file, before, True, final)
    if file.block is None and len(set(tables.values())) > 1:
        warn(f"{path}: its datasets differ, and dataset {data.number} is read; {_CHOOSE}")
    structure, _ = crystal_of(data, is_echo=True)
    if after is None:
        _move_to_end(data, structure, sections[data.number or 1])
    return Contents(structure, final=final, use_tags="tags" in structure.site_properties)


def _move_to_end(data: Dataset, structure: Structure, section: str) -> None:
    """For an output that stops before its second echo. A dataset ends with its positions."""
    table = _END_POSITIONS.search(section.rpartition("densities in atomic spheres")[2])
    lines = table[1].split("\n", len(structure))[:-1] if table else []
    rows = [list(map(fortran_number, line.split(maxsplit=4)[1:])) for line in lines]
    is_whole = len(rows) == len(structure) and all(len(r) == 3 and None not in r for r in rows)
    for name in _CELL_MOVERS if is_whole else (*_CELL_MOVERS, *_ATOM_MOVERS):
        if data.words(name) not in ([], ["0"], ['"none"']):
            raise data.error(name, "this ABINIT output ends before it gives the final positions")
    for site, row in zip(structure, rows if is_whole else (), strict=False):
        site.coords = np.array(row)


def _moments(data: Dataset, last_heading: str, table: str) -> list[list[float | None]]:
    rows = [line.split() for line in table.split("\n", MAX_SITES)[:-1]]
    if any(len(row) != 6 or row[0] != str(number) for number, row in enumerate(rows, 1)):
        raise FileFormatError(f"{data.path}: the last table of moments is damaged")
    return [list(map(fortran_number, row[3 if last_heading == "mag(z)" else 5 :])) for row in rows]
