import json
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from atomate2.common.jobs.magnetism import run_ordering_calculations
from atomate2.cp2k.jobs.core import StaticMaker as Cp2kStaticMaker
from atomate2.vasp.flows.core import DoubleRelaxMaker
from atomate2.vasp.flows.mp import MPGGADoubleRelaxStaticMaker
from atomate2.vasp.jobs.core import RelaxMaker, StaticMaker
from atomate2.vasp.sets.core import StaticSetGenerator
from crystals import mn3ir, mnf2, mnte, random_rotation
from fireworks.core.rocket_launcher import rapidfire
from jobflow import Flow, JobStore, Maker, job, run_locally
from jobflow.managers.fireworks import flow_to_workflow
from maggma.stores import JSONStore, MemoryStore
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.core import Element, Lattice, Structure
from pymatgen.electronic_structure.core import Magmom
from pymatgen.io.vasp import Incar, Poscar
from workflows.heisenberg import HeisenbergRelaxMaker, HeisenbergStaticMaker
from workflows.jobs import echo
from workflows.test_vasp_tasks import SPIN, task

from pmg_spinspg import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.orders import enumerate_magnetic_orders
from pmg_spinspg.workflows.ground_state.comparison import same_order
from pmg_spinspg.workflows.ground_state.outcomes import rank_runs
from pmg_spinspg.workflows.ground_state.ranking import RankedOrder
from pmg_spinspg.workflows.jobflow import GroundStateMaker, to_atomate2_orderings

pytestmark = pytest.mark.filterwarnings("ignore:Pydantic serializer warnings")

TRIANGULAR = Structure(Lattice.hexagonal(3, 4.5), ["Fe"], [[0, 0, 0]])
NEIGHBOURS = {"exchange": [[3, 0.01]]}
# Oxygen comes first, so that VASP's input sets must sort the sites.
NIO = Structure.from_spacegroup("Fm-3m", Lattice.cubic(4.17), ["O", "Ni"], [[0.5] * 3, [0] * 3])
SMALL = {"moments": {"Fe": 3}, "max_cell_size": 3, "max_subgroup_index": 1}


def queued(flow):
    return json.loads(json.dumps(flow, cls=MontyEncoder), cls=MontyDecoder)


def ranking_of(*steps):
    """The last flow's output, after a queue and a store. Failed jobs do not stop the others."""
    store = JobStore(MemoryStore(), additional_stores={"data": MemoryStore()})
    run_locally(queued(Flow(list(steps))), store=store, log=False)
    return steps[-1].output.resolve(store)


@dataclass
class ScriptedMaker(Maker):
    """Gives the cell's size as its energy, and moments whose signs are lost."""

    name: str = "scripted"

    @job
    def make(self, structure):
        sizes = np.abs(structure.site_properties["magmom"]).tolist()
        final = structure.copy(site_properties={"final_magmom": sizes})
        return {"energy": -len(structure) + 1e-4 * len(structure) ** 2, "structure": final}


@dataclass
class TwoStepMaker(Maker):
    first: Maker
    name: str = "two steps"

    def make(self, structure):
        steps = [first := self.first.make(structure), echo(first.output)]
        return Flow(steps, output=steps[-1].output)


@pytest.mark.parametrize(
    "maker",
    [
        HeisenbergRelaxMaker(calculator_kwargs=NEIGHBOURS),
        HeisenbergRelaxMaker(calculator_kwargs=NEIGHBOURS, steps=1),
        HeisenbergStaticMaker(calculator_kwargs=NEIGHBOURS),
    ],
    ids=["relax", "one step", "static"],
)
def test_a_triangular_antiferromagnet_takes_the_120_degree_order(maker):
    ranking = ranking_of(GroundStateMaker(maker, **SMALL).make(TRIANGULAR))
    assert [(order.error, order.changed) for order in ranking.orders] == [(None, False)] * len(
        ranking.orders
    )
    best = ranking.ground_state
    assert (best.energy, best.dataset.kind) == (pytest.approx(-0.015), "coplanar")
    moments = np.array(best.structure.site_properties["magmom"])
    assert moments @ moments.T == pytest.approx(13.5 * np.eye(3) - 4.5)
    assert ranking.orders[-1].energy_above_ground_state == pytest.approx(0.045)


def test_nio_takes_the_type_two_order():
    maker = HeisenbergRelaxMaker(calculator_kwargs={"exchange": [[2.95, -0.001], [4.17, 0.019]]})
    flow = GroundStateMaker(maker, {Element("Ni"): 2}, max_cell_size=2).make(NIO.to_ase_atoms())
    best = (ranking := ranking_of(flow)).ground_state
    assert (ranking.formula, best.energy) == ("NiO", pytest.approx(-3 * 0.019))
    assert (best.dataset.type_index, best.cell_size) == ("166.166.2.1.L", 2)
    assert not any(order.changed or order.same_as is not None for order in ranking.orders)


def test_a_failed_run_does_not_lose_the_rest_even_after_another_job():
    maker = HeisenbergStaticMaker(calculator_kwargs=NEIGHBOURS | {"fails_at": 1})
    bare = echo(TRIANGULAR)
    ranking = ranking_of(bare, GroundStateMaker(maker, **SMALL).make(bare.output))
    assert ranking.ground_state.energy == pytest.approx(-0.015)
    assert (ranking.orders[-1].candidate, ranking.orders[-1].error) == (0, "the run gave no output")
    assert "1 of the" in str(ranking)


@pytest.mark.server
def test_a_failed_step_of_a_flow_does_not_hold_up_fireworks(launchpad, tmp_path):
    maker = TwoStepMaker(HeisenbergStaticMaker(calculator_kwargs=NEIGHBOURS | {"fails_at": 1}))
    flow = GroundStateMaker(maker, {"Fe": 3}, 2, kinds="collinear").make(TRIANGULAR)
    documents, data = (JSONStore(str(tmp_path / name), read_only=False) for name in "ab")
    store = JobStore(documents, additional_stores={"data": data})
    launchpad.add_wf(flow_to_workflow(flow, store))
    rapidfire(launchpad, strm_lvl="CRITICAL")
    store.connect()
    assert [order.error is None for order in flow.output.resolve(store).orders] == [True, False]


def test_orders_that_collapse_are_marked_as_changed_and_as_one():
    flow = GroundStateMaker(ScriptedMaker(), {"Fe": 3}, 3, kinds="collinear").make(TRIANGULAR)
    first, *others = ranking_of(flow).orders
    assert (first.candidate, first.changed, first.same_as) == (0, False, None)
    assert [(order.changed, order.same_as) for order in others] == [(True, 0)] * 2
    assert all({"k_index", "moments"} <= set(order.differences) for order in others)


def test_a_calculator_that_ignores_the_moments_is_noticed():
    maker = HeisenbergStaticMaker(calculator_kwargs={"exchange": [[3, 0.0]]})
    ranking = ranking_of(GroundStateMaker(maker, {"Fe": 3}, 2).make(TRIANGULAR))
    assert "may ignore the moments" in ranking.warnings[0]


def ranked(start, kind, *outputs):
    orders = [RankedOrder(number, kind, 1, 1, None) for number in range(len(outputs))]
    return rank_runs(orders, [start] * len(outputs), outputs, {})


def test_vasp_tasks_are_read_whatever_became_of_their_sites_and_moments():
    start = mnte()._replace(moments=np.array([5.0, -5, 0, 0])).structure()
    shuffled = mnte().sites([3, 1, 2, 0])
    outputs = [
        task(shuffled, [0, 4.4, 0, -4.4], SPIN),
        task(shuffled, [0, 0, 0, 0], SPIN),
        task(shuffled, None, SPIN),
        task(shuffled, [0, 4.4, 0, -4.4], SPIN, state="failed"),
    ]
    for output, energy in zip(outputs, (-8, -6, -7, -9), strict=True):
        output.output.energy = energy
    kept, unknown, lost, unconverged = ranked(start, "collinear", *outputs).orders
    assert (kept.energy, kept.changed, kept.dataset.is_altermagnet) == (-4, False, True)
    assert (lost.changed, lost.dataset.kind) == (True, "nonmagnetic")
    assert unknown.structure.site_properties["magmom"] == [0, -5, 0, 5]
    assert "starting moments" in unknown.warnings[0]
    assert (unconverged.energy, unconverged.energy_above_ground_state) == (-4.5, None)
    assert "did not converge" in unconverged.error


def test_a_plain_output_gives_its_magmom_unless_that_is_the_guess():
    start = mnte().structure()
    parallel = start.copy({"magmom": [4, 4, 0, 0]})
    outputs = {"energy": -2, "structure": parallel}, {"energy": -1, "structure": start}
    new, guess = ranked(start, "collinear", *outputs).orders
    assert (new.changed, new.dataset.ordering) == (True, "ferromagnet")
    assert (guess.changed, "starting moments" in guess.warnings[0]) == (False, True)


def test_results_that_cannot_be_trusted_are_not_ranked():
    start = mn3ir().structure()
    flattened = {"energy": -1, "structure": start.copy({"final_magmom": [0, 2, 2, -2]})}
    ranking = ranked(start, "coplanar", flattened, {"energy": float("nan")})
    assert "scalar moments" in ranking.orders[0].error
    with pytest.raises(SpinSymmetryError, match="every run failed"):
        _ = ranking.ground_state


def test_one_order_is_recognised_in_any_setting_and_no_other_is():
    rng = np.random.default_rng(0)
    other = mn3ir().supercell([[1, 1, 0], [0, 1, 0], [0, 0, -1]]).sites([2, 0, 3, 1])
    other = other._replace(
        lattice=other.lattice @ random_rotation(rng),
        positions=other.positions + 0.3,
        moments=other.moments @ random_rotation(rng),
    )
    assert same_order(mn3ir().structure(), other.noisy(rng, 0.02, 0.03).structure())
    found = enumerate_magnetic_orders(NIO, {"Ni": 2})
    cells = [candidate.structure for candidate in islice(found, 12)]
    assert np.array_equal([[same_order(a, b) for a in cells] for b in cells], np.eye(12))


def written_inputs(step, structure=None):
    """The INCAR and POSCAR that a VASP job writes, read back from its files."""
    generator = step.maker.input_set_generator
    inputs = generator.get_input_set(structure or step.function_args[0], potcar_spec=True)
    inputs.write_input("run")
    return Incar.from_file("run/INCAR"), Poscar.from_str(Path("run/POSCAR").read_text()).structure


def assert_moments(incar, written, wanted):
    assert len(incar["MAGMOM"]) == len(written) == len(wanted)
    for site, moment in zip(written, incar["MAGMOM"], strict=True):
        (own,) = (other for other in wanted if other.distance(site) < 1e-6)
        assert own.specie == site.specie
        assert getattr(moment, "moment", moment) == pytest.approx(own.magmom, abs=1e-6)


def test_vasp_jobs_get_vectors_only_where_they_need_them():
    maker = StaticMaker(run_vasp_kwargs={"vasp_cmd": "srun vasp_std"})
    before = maker.as_dict()
    flow = queued(GroundStateMaker(maker, {"Ni": 2}, 12).make(NIO))
    candidates = list(islice(enumerate_magnetic_orders(NIO, {"Ni": 2}), 12))
    assert len({candidate.kind for candidate in candidates}) > 1
    for step, candidate in zip(flow.jobs, candidates, strict=False):
        incar, written = written_inputs(step)
        assert_moments(incar, written, candidate.structure)
        is_collinear = candidate.kind == "collinear"
        assert incar.get("LNONCOLLINEAR", False) is not is_collinear
        assert incar["ISPIN"] == (2 if is_collinear else 1)
        program = "srun vasp_std" if is_collinear else "srun vasp_ncl"
        assert step.maker.run_vasp_kwargs["vasp_cmd"] == program
    assert maker.as_dict() == before


@pytest.mark.parametrize("settings", [{"LSORBIT": True}, {"LSORBIT": True, "ISPIN": 1}])
def test_with_spin_orbit_coupling_collinear_candidates_get_vectors_too(settings):
    maker = StaticMaker(input_set_generator=StaticSetGenerator(user_incar_settings=settings))
    step = GroundStateMaker(maker, {"Fe": 3}, 1).make(TRIANGULAR).jobs[0]
    assert list(written_inputs(step)[0]["MAGMOM"][0]) == [0, 0, 3]


@pytest.mark.parametrize("maker", [DoubleRelaxMaker, MPGGADoubleRelaxStaticMaker])
def test_later_vasp_steps_take_the_vectors_that_an_outcar_gives(maker):
    flow = GroundStateMaker(maker(), kinds="coplanar", **SMALL).make(TRIANGULAR)
    first, *later = (step for step, _ in queued(flow.jobs[0]).iterflow())
    start = first.function_args[0]
    result = start.copy({"magmom": [Magmom(site.magmom) for site in start]})
    assert_moments(*written_inputs(first), start)
    for step in later:
        assert_moments(*written_inputs(step, result), start)


@pytest.mark.parametrize("settings", [{"MAGMOM": {"Fe": 5}}, {"ISPIN": 1}])
def test_vasp_settings_that_would_erase_the_orders_are_refused(settings):
    maker = StaticMaker(input_set_generator=StaticSetGenerator(user_incar_settings=settings))
    with pytest.raises(SpinSymmetryError, match=next(iter(settings))):
        GroundStateMaker(maker, {"Fe": 3}).make(TRIANGULAR)


@pytest.mark.parametrize("maker", [StaticMaker, Cp2kStaticMaker])
def test_an_unconverged_run_fails_alone_instead_of_stopping_the_ranking(maker):
    step = GroundStateMaker(maker(), {"Fe": 3}, 1).make(TRIANGULAR).jobs[0]
    assert step.maker.stop_children_kwargs == {"handle_unsuccessful": "error"}


def test_an_earlier_result_is_not_taken_for_this_one():
    relaxed = TRIANGULAR.copy({"final_magmom": [2.5]})
    start = GroundStateMaker(ScriptedMaker(), "final", 1).make(relaxed).jobs[0].function_args[0]
    assert start.site_properties == {"magmom": [2.5]}
    assert relaxed.site_properties == {"final_magmom": [2.5]}


def test_more_orders_than_the_default_are_run_if_asked_for():
    flow = GroundStateMaker(ScriptedMaker(), max_orders=55).make(mnte().structure())
    assert len(flow.jobs) == 55 + 1


def test_bad_input_is_refused_before_any_run():
    for keywords in ({"max_orders": 0}, {"mag_symprec": -1}, {"run_maker": StaticMaker}):
        with pytest.raises(SpinSymmetryError, match=next(iter(keywords))):
            GroundStateMaker(**{"run_maker": ScriptedMaker()} | keywords)
    with pytest.raises(SpinSymmetryError, match="no magnetic moments"):
        GroundStateMaker(ScriptedMaker()).make(TRIANGULAR)
    with pytest.raises(SpinSymmetryError, match="not str"):
        GroundStateMaker(ScriptedMaker()).make("POSCAR")


def test_queued_jobs_keep_their_module_paths():
    maker = HeisenbergStaticMaker(calculator_kwargs=NEIGHBOURS)
    text = json.dumps(GroundStateMaker(maker, **SMALL).make(TRIANGULAR), cls=MontyEncoder)
    for name in ("maker", "runs"):
        assert f'"@module": "pmg_spinspg.workflows.ground_state.{name}"' in text


def test_atomate2s_own_jobs_take_the_candidates():
    candidates = list(enumerate_magnetic_orders(mnf2().atoms(), max_cell_size=1))
    with pytest.warns(SpinSymmetryWarning, match="left out"):
        structures, origins = orderings = to_atomate2_orderings(candidates)
    assert origins[:2] == ["fm", "afm"]
    flow = run_ordering_calculations.original(orderings, StaticMaker(), RelaxMaker()).replace
    for step, structure in zip(flow.jobs[::2], structures, strict=True):
        assert_moments(*written_inputs(step), structure)
