"""Check the magnetic pw.x and ABINIT files in a folder against the programs' own outputs.

Usage: python benchmarks/calculation_files.py FOLDER

FOLDER is a checkout of Quantum ESPRESSO, or holds ABINIT's tests or tutorials. An input is
compared with the output of the same name, beside it or among the references. What an output
states is taken from it here, not by the package. The exit status is 1 if a file is misread, or if
a refusal shows another library's exception.
"""

import gzip
import re
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from outcomes import FOREIGN_EXCEPTION

from pmg_spinspg import SpinSymmetryError
from pmg_spinspg.io import read_structure

BOHR = 0.52917721
NAMES = re.compile(r"(?i).*\.(in|out|pwi|pwo|abi|abo|ref)\d*(\.gz)?|.*\.out[-._].*")
SIGNS = {
    "pw.x outputs": r"Program PWSCF(?s:.*)(total magnetization|Starting magnetic|atom number)",
    "ABINIT outputs": r"of ABINIT(?s:.*)\n +spinat",
    "pw.x inputs": r"(?i)&system(?s:.*)\n[^!#\n]*starting_magnetization",
    "ABINIT inputs": r"(?m)\A(?!\s*\*+ DERIVATIVE)(?s:.*)^[^!#\n]*\bspinat",
}
HERE_DOCUMENT = re.compile(r"(?ms)^ *cat *> *(\S+\.in) *<< *EOF\n(.*?)^EOF")


def text_of(path):
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode(errors="replace")


def candidates(folder, scratch):
    """Each file, and the place where it lies or where an example's script would write it."""
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        if NAMES.fullmatch(path.name):
            yield path, path
        elif path.name.startswith("run_example"):
            for name, text in HERE_DOCUMENT.findall(text_of(path)):
                # Not those in which the shell fills in more than a folder or a quoted name.
                if "$" not in name + re.sub(r"'.*'|\".*\"", "", text):
                    (scratch / Path(name).name).write_text(text)
                    yield scratch / Path(name).name, path.with_name(Path(name).name)


def output_of(place):
    stem = re.sub(r"\.(in|pwi|abi)(\.gz)?$", "", place.name)
    names = [f"benchmark.out.git.inp={place.name}", f"{stem}.abo", f"{stem}.out", f"{stem}.pwo"]
    folders = [place.parent / name for name in (".", "reference", "../Refs")]
    return next((f / name for f in folders for name in names if (f / name).is_file()), None)


def agrees_with_pw(structure, text, is_output):
    count = re.search(r"number of atoms/cell *= *(\d+)", text)
    if not count:
        return None
    if is_output:  # Up to its last moments
        text = text[
            : max(text.rfind("magn:"), text.rfind("magn="), text.rfind("atom number"), 0) or None
        ]
    volumes = re.findall(r"unit-cell volume *= *([\d.]+)", text)
    volume = float(volumes[-1 if is_output else 0]) * BOHR**3
    if len(structure) != int(count[1]) or not np.isclose(structure.volume, volume, rtol=2e-5):
        return False
    if is_output and "\nATOMIC_POSITIONS" in text:
        return True
    alat = float(re.search(r"celldm\(1\)= *([\d.]+)", text)[1]) * BOHR
    rows = re.findall(r"tau\( *\d+\) = \((.*)\)", text)[: len(structure)]
    positions = alat * np.array([re.findall(r"-?\d+\.\d+", row) for row in rows], dtype=float)
    return np.allclose(structure.cart_coords, positions, atol=1e-4)


def agrees_with_abinit(structure, text, dataset):
    sections = re.split(r"== DATASET +(\d+) =", text)
    section = sections[sections.index(dataset) + 1] if dataset in sections else text
    counts = re.findall(r"natom = *(\d+)", text)
    if count := re.search(rf"(?m)^ +natom(?:{dataset})? +(\d+)$", text):
        counts = [count[1]]
    volumes = re.findall(r"Unit cell volume ucvol= *(\S+)", section)
    if volumes:
        volume = float(volumes[0]) * BOHR**3
    else:  # A dry run prints only the variables.
        acell, rprim = (
            re.search(rf"\n +{name}(?:{dataset})?((?:\s+\S+E[-+]\d\d)+)", text)
            for name in ("acell", "rprim")
        )
        if not acell or not counts:
            return None
        axes = np.array(rprim[1].split(), dtype=float).reshape(3, 3) if rprim else np.eye(3)
        volume = np.prod([float(a) * BOHR for a in acell[1].split()]) * abs(np.linalg.det(axes))
    return np.isclose(structure.volume, volume, rtol=2e-5) and int(counts[0]) == len(structure)


def outcome_of(kind, path, place):
    is_output = kind.endswith("outputs")
    text = text_of(path)
    has_result = is_output and re.search(r"magn[:=]|atom number|Diff\(up-dn\)|mag\(z\)", text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            structure = read_structure(path, "final" if has_result and "pw.x" in kind else None)
            if has_result and "ABINIT" in kind:
                read_structure(path, "final")
        except SpinSymmetryError as error:
            cause = re.sub(r"^(, line \d+)?[,:] ", "", str(error).removeprefix(str(path)))
            return ("WRONG: " if FOREIGN_EXCEPTION.search(cause) else "refused: ") + cause
    if "magmom" not in structure.site_properties:
        return "read, with no moments"
    if (output := path if is_output else output_of(place)) is None:
        return "read, with no output to compare"
    if "pw.x" in kind:
        agrees = agrees_with_pw(structure, text_of(output), is_output)
    else:
        chosen = re.search(r"dataset (\d+) is read", " ".join(str(w.message) for w in caught))
        agrees = agrees_with_abinit(structure, text_of(output), chosen[1] if chosen else "1")
    if agrees is None:
        return "read, with no output to compare"
    return "read, and agrees with the output" if agrees else "WRONG: differs from the output"


def main(folder):
    found = defaultdict(lambda: defaultdict(list))
    with tempfile.TemporaryDirectory() as scratch:
        for path, place in candidates(folder, Path(scratch)):
            text = text_of(path)
            if kind := next((k for k, sign in SIGNS.items() if re.search(sign, text)), None):
                found[kind][outcome_of(kind, path, place)].append(place.relative_to(folder))
    totals = Counter()
    for kind, outcomes in sorted(found.items()):
        read = sum(len(paths) for name, paths in outcomes.items() if name.startswith("read"))
        print(f"{kind}: {read} of {sum(map(len, outcomes.values()))} read")
        for name, paths in sorted(outcomes.items()):
            totals[name.partition(":")[0]] += len(paths)
            examples = "" if "agrees" in name else f" ({', '.join(map(str, paths[:3]))})"
            print(f"{len(paths):6} {name}{examples}")
    return 1 if totals["WRONG"] or not found else 0


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
