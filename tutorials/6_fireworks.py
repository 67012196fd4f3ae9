"""Store and query spin symmetry with FireWorks. This needs `pip install ".[fireworks]"`."""

import logging
import os
from pathlib import Path

# A file stands in for MongoDB. It must exist, and be named, before FireWorks is imported.
# With a server, leave this out and give LaunchPad its host and port.
database = Path("launchpad.json").absolute()
database.write_text("{}")
os.environ["MONGOMOCK_SERVERSTORE_FILE"] = str(database)

from fireworks import FWorker, LaunchPad, fw_config  # noqa: E402
from fireworks.core.rocket_launcher import launch_rocket  # noqa: E402

from pmg_spinspg import SpinSymmetryDataset  # noqa: E402
from pmg_spinspg.io import read_structure  # noqa: E402
from pmg_spinspg.workflows.fireworks import spin_symmetry_firework  # noqa: E402

EXAMPLES = Path(__file__).parents[1] / "examples"
logging.disable(logging.INFO)

# `reset` wipes a database, so make sure that it is the stand-in.
if not fw_config.MONGOMOCK_SERVERSTORE_FILE:
    raise SystemExit("FireWorks was imported too early: run this script in a new process")
launchpad = LaunchPad(host="stand-in.invalid", port=1, name="tutorial")
launchpad.reset("", require_password=False)
# The stand-in is not thread-safe, so FireWorks' heartbeat is off. Keep it on with a server.
launchpad.ping_launch = lambda *args, **kwargs: None

# Add one Firework for each structure. The last has no moments, so it cannot be analysed.
structures = {name: read_structure(EXAMPLES / f"{name}.mcif") for name in ("CrSe", "MnTe")}
structures["bare MnTe"] = structures["MnTe"].copy().remove_site_property("magmom")
for label, structure in structures.items():
    launchpad.add_wf(spin_symmetry_firework(structure, label=label, mag_symprec=0.02))

# This is what `rlaunch rapidfire` does on each worker.
while launch_rocket(launchpad, FWorker()):
    pass

# Each Firework left one record: the document's flat fields, or an error.
records = launchpad.db["spin_symmetry"]
for record in records.find({"is_altermagnet": True}):
    print(f"Found by query: {record['label']}, {record['wave']}-wave")
for record in records.find({"error": {"$ne": None}}):
    print(f"Error record for {record['label']}: {record['error']}")

# The operations come back from the stored document, with no new search.
record = records.find_one({"label": "CrSe"})
dataset = SpinSymmetryDataset.from_dict(record)
print(f"{dataset.formula}: {len(dataset.get_operations())} spin operations, from the database")

# A rerun, as after a killed worker, replaces its record and does not add another.
launchpad.rerun_fw(record["fw_id"])
launch_rocket(launchpad, FWorker())
print(f"After a rerun: {records.count_documents({})} records for {len(structures)} structures")
