"""Jobs and Makers for the tests, which jobflow must be able to import."""

from dataclasses import dataclass

import numpy as np
from ase.calculators.lj import LennardJones
from atomate2.ase.jobs import AseRelaxMaker
from jobflow import Flow, JobStore, Maker, job, run_locally
from maggma.stores import MemoryStore


class ModelMagnet(LennardJones):
    """Lennard-Jones forces, and moments that are set beforehand."""

    implemented_properties = (*LennardJones.implemented_properties, "magmoms")

    def __init__(self, moments):
        super().__init__(sigma=2.8, epsilon=0.2, rc=6.0, smooth=True)
        self.moments = moments

    def calculate(self, *args, **kwargs):
        super().calculate(*args, **kwargs)
        self.results["magmoms"] = np.array(self.moments, dtype=float)


@dataclass
class ModelRelaxMaker(AseRelaxMaker):
    moments: list | None = None
    relax_cell: bool = False

    def _get_calculator(self):
        return ModelMagnet(self.moments)


@dataclass
class CannedRelaxMaker(Maker):
    """A flow that ignores its input and gives `result`."""

    result: object
    name: str = "canned"

    def make(self, structure):
        step = echo(self.result)
        return Flow([step], output=step.output)


@job
def echo(value):
    return value


def run(jobs, store=None):
    """The output of the last job, read back from the store as another job would get it."""
    jobs = jobs if isinstance(jobs, list) else [jobs]
    store = store or JobStore(MemoryStore(), additional_stores={"data": MemoryStore()})
    run_locally(Flow(jobs), store=store, log=False, raise_immediately=True)
    return jobs[-1].output.resolve(store)
