"""The command's flags."""

import argparse
import os
import re
import sys
from collections.abc import Sequence

from pmg_spinspg._version import __version__

# Flags that make sense for one structure only.
SINGLE_INPUT_FLAGS = (
    "operations",
    "scan",
    "plot",
    "write_magcif",
    "write_spincif",
    "write_kpoints",
)
_CANDIDATE_FLAGS = (
    "moments",
    "max_cell_size",
    "max_subgroup_index",
    "kinds",
    "propagation_vector",
    "first",
    "candidate_format",
)
_SLABS = {"auto": "auto", "no": False} | dict(zip("abc012", "abcabc", strict=True))


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="pmg-spinspg",
        usage="%(prog)s [options] FILE_OR_FOLDER ...",
        description="Find the spin space group of magnetic crystals. One input gives a report, "
        "and several give a table. Defaults are in parentheses.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FILE_OR_FOLDER",
        help="magCIF, spinCIF, a calculation's files, or what pymatgen or ASE read; folders are "
        "searched",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    for add_flags in (_search_flags, _single_flags, _candidate_flags, _output_flags):
        add_flags(parser)

    arguments = parser.parse_intermixed_args(_respelled(sys.argv[1:] if argv is None else argv))
    arguments.slab = _SLABS.get(arguments.slab)
    arguments.spin_axis = arguments.lattice_spin_axis or tuple(map(float, arguments.spin_axis))
    arguments.candidates = arguments.candidates or bool(arguments.write_candidates)
    if arguments.output and not arguments.json:
        arguments.csv = arguments.csv or arguments.output.lower().endswith(".csv")
        arguments.json = not arguments.csv
    if conflict := _conflict(arguments):
        parser.error(conflict)
    return arguments


def _search_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the search").add_argument
    add(
        "--symprec",
        type=_tolerance,
        default=0.01,
        metavar="A",
        help="the tolerance on positions, or auto to choose it from the noise (0.01 angstrom)",
    )
    add(
        "--mag-symprec",
        type=_tolerance,
        default=0.02,
        metavar="MUB",
        help="the tolerance on moments, or auto (0.02 muB)",
    )
    add("--angle-tolerance", type=float, metavar="DEGREES", help="on the lattice (by --symprec)")
    add(
        "--magmoms",
        choices=("initial", "final"),
        default="initial",
        help="final takes calculated moments, such as an OUTCAR's (initial)",
    )
    add(
        "--spin-axis",
        type=float,
        nargs=3,
        default=(0, 0, 1),
        metavar=("X", "Y", "Z"),
        help="the direction of scalar moments: Cartesian, or instead one direction of the lattice "
        'such as "[1 2 0]" or a (0 0 1)',
    )
    add("--lattice-spin-axis", help=argparse.SUPPRESS)
    add(
        "--slab",
        choices=_SLABS,
        metavar="[auto|a|b|c|no]",
        help="analyse a layer; a, b or c names the vector that crosses the vacuum, and no says "
        "that the cell is bulk",
    )
    add("--block", metavar="NAME", help="a CIF's block, by name or index; an ABINIT dataset")
    add("--use-tags", action="store_true", help="ASE tags split atom types")
    add("--backend", choices=("moyopy", "spglib"), default="moyopy", help="(moyopy)")


def _single_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for one input").add_argument
    add("--operations", action="store_true", help="list the operations")
    add("--cell", choices=("input", "primitive"), default="input", help="of those (input)")
    add("--scan", action="store_true", help="show over which tolerances the answer holds")
    add("--plot", metavar="IMAGE", help="draw the moments and the spin splitting")
    add("--write-magcif", metavar="FILE", help="write the symmetrized structure as magCIF")
    add("--write-spincif", metavar="FILE", help="write the symmetrized structure as spinCIF")
    add("--write-kpoints", metavar="FILE", help="write a band path as VASP's line-mode KPOINTS")
    add("--soc", action="store_true", help="make that path for a run with spin-orbit coupling")


def _candidate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("to propose magnetic orders for one input").add_argument
    add("--candidates", action="store_true", help="list the orders that the crystal may take")
    add(
        "--moments",
        nargs="+",
        action="extend",
        metavar="ELEMENT=MUB",
        help="the sizes of the moments, such as Mn=5 (the file's)",
    )
    add("--max-cell-size", type=int, metavar="N", help="in primitive cells")
    add("--max-subgroup-index", type=int, metavar="N", help="of the family group in the crystal's")
    add("--kinds", nargs="+", choices=("collinear", "coplanar", "noncoplanar"), help="(all)")
    add("--propagation-vector", nargs=3, metavar=("H", "K", "L"), help="such as 0 0 1/2")
    add("--first", type=int, metavar="N", help="only the N likeliest")
    add("--write-candidates", metavar="FOLDER", help="write them to a new or empty folder")
    add("--candidate-format", choices=("magcif", "vasp"), help="vasp is POSCAR and MAGMOM (magcif)")


def _output_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for any number of inputs")
    form = group.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="one JSON object a line")
    form.add_argument("--csv", action="store_true", help="comma-separated values")
    add = group.add_argument
    add("-j", "--jobs", type=int, default=1, metavar="N", help="worker processes (1)")
    add("-o", "--output", metavar="FILE", help="write JSON lines, or CSV, to a new file")
    add("--resume", action="store_true", help="add to --output the inputs that it lacks")


def _tolerance(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number or auto, not {text!r}") from None


def _respelled(argv: Sequence[str]) -> list[str]:
    """The flags whose number of values varies, in fixed forms that cannot swallow a file's name."""
    words: list[str] = []
    rest = list(argv)
    while rest and rest[0] != "--":
        word = rest.pop(0)
        if word.startswith("--spin-axis="):
            word, rest = "--spin-axis", [word.partition("=")[2], *rest]
        following = rest[0] if rest else ""
        if word == "--slab" and not _is_slab_value(following):
            word = "--slab=auto"
        elif word == "--spin-axis" and re.fullmatch(r"\[.*|[abc]", following):
            word = f"--lattice-spin-axis={rest.pop(0)}"
            # Without quotes, the shell hands over [1 2 0] in pieces.
            while "[" in word and not word.endswith("]") and rest:
                word += f" {rest.pop(0)}"
        elif words[-3:].count("--propagation-vector") and re.fullmatch(r"-\d+/\d+", word):
            # argparse takes -1/3 for a flag, unless it holds a space.
            word = f" {word}"
        words.append(word)
    return words + rest


def _is_slab_value(word: str) -> bool:
    """A misspelt value counts, so that it is refused and not taken for an input."""
    return word in _SLABS or (word.isalnum() and not os.path.lexists(word))


def _conflict(arguments: argparse.Namespace) -> str | None:
    if arguments.jobs < 1:
        return "--jobs must be at least 1"
    needs = {"resume": "output", "soc": "write_kpoints"}
    for name, needed in (needs | dict.fromkeys(_CANDIDATE_FLAGS, "candidates")).items():
        given = getattr(arguments, name)
        if given is not None and given is not False and not getattr(arguments, needed):
            return f"{flag_of(name)} needs {flag_of(needed)}"
    if arguments.csv and (arguments.operations or arguments.scan):
        return "--operations and --scan do not fit in CSV; use --json"
    return None
