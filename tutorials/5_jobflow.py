"""Store and query spin symmetry with jobflow. This needs `pip install ".[jobflow]"`."""

from pathlib import Path

from jobflow import Flow, JobStore, job, run_locally
from maggma.stores import JSONStore

from pmg_spinspg import SpinSymmetryDataset
from pmg_spinspg.io import read_structure
from pmg_spinspg.workflows.jobflow import SpinSymmetryMaker

EXAMPLES = Path(__file__).parents[1] / "examples"

# A Maker holds the settings, and makes one job for each structure. In atomate2, give it the
# `output` of a VASP or ASE job instead, and it takes the calculated moments.
maker = SpinSymmetryMaker(symprec=0.01, mag_symprec=0.02)
jobs = [maker.make(read_structure(EXAMPLES / name)) for name in ("CrSe.mcif", "MnTe.mcif")]


# A later job gets the document, or any field of it.
@job
def count_altermagnets(flags: list[bool]) -> int:
    return sum(flags)


count = count_altermagnets([step.output.is_altermagnet for step in jobs])

# The store is a file here; a MongoStore takes the same queries. Without read_only=False,
# nothing would reach the disk.
store = JobStore(JSONStore("outputs.json", read_only=False))
run_locally(Flow([*jobs, count]), store=store, log=False, raise_immediately=True)
print(f"Altermagnets among {len(jobs)} structures: {store.get_output(count.uuid)}")

# Every scalar answer is a flat field under "output". The file also keeps earlier runs.
this_run = {"uuid": {"$in": [step.uuid for step in jobs]}}
for row in store.query(this_run | {"output.is_altermagnet": True}):
    print(f"Found by query: {row['output']['formula']}, {row['output']['wave']}-wave")

# The operations come back from the stored document, with no new search.
row = store.query_one(this_run | {"output.kind": "noncoplanar"})
dataset = SpinSymmetryDataset.from_dict(row["output"])
print(f"{dataset.formula}: {len(dataset.get_operations())} spin operations, from outputs.json")
