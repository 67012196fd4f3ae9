"""Run a folder of small inputs against the outcomes that its expected.json accepts.

Usage: python benchmarks/cases.py FOLDER
"""

import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from outcomes import miss_of


def main(folder: Path) -> int:
    entries = json.loads((folder / "expected.json").read_text("utf-8"))
    misses = [(entry, miss) for entry in entries if (miss := miss_of(folder, entry))]
    for entry, miss in misses:
        print(f"{entry['input']}: {miss}")
    print(f"cases: {len(entries) - len(misses)} passed, {len(misses)} failed")
    return 1 if misses or not entries else 0


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
