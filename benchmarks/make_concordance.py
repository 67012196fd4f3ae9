"""Write the package's concordance from keys to published indices.

    python benchmarks/make_concordance.py FOLDER

The folder holds all_types.json.xz, with generators of every listed type. It takes two minutes.
"""

import argparse
import re
import zipfile
from collections import defaultdict

from listed_types import classifier_of, listed_types

from pmg_spinspg.groups.types.concordance import ARCHIVE, TABLE, short_digest

CREDIT = f"""The running numbers are those of {TABLE}
(Yutong Yu, Apache-2.0). The keys are computed by pmg_spinspg.
"""


def in_list_order(index):
    return re.sub(r"[\d.]", "", index), [int(part) for part in re.findall(r"\d+", index)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    types, families = listed_types(parser.parse_args().folder), defaultdict(dict)
    for index in sorted(types, key=in_list_order):
        number, _, rest = index.partition(".")
        digest = short_digest(classifier_of(types[index]).key)
        if (other := families[int(number)].setdefault(digest, rest)) != rest:
            raise SystemExit(f"{index} and {number}.{other} share the digest {digest}")
    members = {"CREDIT": CREDIT}
    for number, lines in sorted(families.items()):
        members[str(number)] = "\n".join(["".join(lines), *lines.values()])
    with zipfile.ZipFile(ARCHIVE, "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 9)
    print(f"{len(types):,} types in {ARCHIVE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
