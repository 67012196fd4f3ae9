"""`analyze_many`, on local processes, threads and a real Dask cluster."""

import itertools
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from crystals import EXAMPLES, bcc, crse, mnte

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.workflows import analyze_many, pool

MNTE = Path(__file__).parents[2] / "examples" / "MnTe.mcif"


class KillsItsWorker:
    """Unpickling this ends the process at once, as a crash in compiled code would."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def with_killers(count, places):
    return [KillsItsWorker() if index in places else mnte() for index in range(count)]


def assert_only_killers_failed(records, count, places):
    assert [record.index for record in records] == list(range(count))
    assert [record.index for record in records if record.error] == places
    assert all("worker died" in records[place].error for place in places)
    assert all(record.dataset.is_altermagnet for record in records if not record.error)


def test_records_come_in_order_with_errors_in_their_place():
    noisy = bcc().supercell((2, 2, 2)).noisy(np.random.default_rng(0), moments=0.013)
    inputs = [crse().structure(), MNTE, "missing.mcif", mnte().atoms(), None, lambda: 0, noisy]
    records = list(analyze_many(inputs, jobs=2, symprec=0.02))
    assert [record.error is None for record in records] == [1, 1, 0, 1, 0, 0, 1]
    assert records[0].dataset == SpinSpaceGroupAnalyzer(inputs[0], symprec=0.02).get_dataset()
    assert [record.file for record in records[:3]] == [None, str(MNTE), "missing.mcif"]
    assert "No such file" in records[2].error
    assert "cannot be sent" in records[5].error
    assert "tightened" in records[6].warnings[0]


def test_an_endless_iterable_is_read_only_a_little_ahead():
    taken = itertools.count()
    stream = analyze_many((mnte() for _ in taken), jobs=2)
    assert len(list(itertools.islice(stream, 200))) == 200
    stream.close()
    assert next(taken) < 400


def test_an_object_that_the_iterable_reuses():
    def flipping():
        atoms = bcc().atoms()
        for _ in range(6):
            yield atoms
            atoms.arrays["initial_magmoms"][1] *= -1

    assert [record.dataset.k_index for record in analyze_many(flipping(), jobs=1)] == [1, 2] * 3


def test_a_failing_iterable_loses_nothing_before_it():
    def failing():
        yield from [mnte()] * 3
        raise KeyError("the database went away")

    stream = analyze_many(failing(), jobs=1)
    assert [next(stream).index for _ in range(3)] == [0, 1, 2]
    with pytest.raises(KeyError, match="went away"):
        next(stream)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_dead_worker_costs_only_its_killer(jobs):
    places = [0, 37, 38, 149]
    records = list(analyze_many(with_killers(150, places), jobs=jobs))
    assert_only_killers_failed(records, 150, places)


def test_the_callers_broken_pool_is_replaced():
    with ProcessPoolExecutor(2) as executor, pytest.warns(SpinSymmetryWarning, match="broke"):
        records = list(analyze_many(with_killers(40, [7]), executor=executor))
    assert_only_killers_failed(records, 40, [7])


def test_threads_and_the_executor_stays_open():
    with ThreadPoolExecutor(2) as executor:
        records = list(analyze_many(EXAMPLES.values(), executor=executor))
        assert executor.submit(os.getpid).result() == os.getpid()
    assert records == list(analyze_many(EXAMPLES.values(), jobs=1))


@pytest.mark.server
def test_a_dask_cluster():
    import dask
    from distributed import Client, LocalCluster

    inputs = [*EXAMPLES.values(), MNTE, None] * 3
    expected = list(analyze_many(inputs, jobs=2))
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        assert list(analyze_many(inputs, executor=client.get_executor())) == expected
        records = list(analyze_many(with_killers(20, [5]), executor=client.get_executor()))
    assert_only_killers_failed(records, 20, [5])


def test_more_cores_than_windows_can_wait_on(monkeypatch):
    def executor(workers, **_):
        sizes.append(workers)
        return ThreadPoolExecutor(1)

    sizes = []
    monkeypatch.setattr(pool, "ProcessPoolExecutor", executor)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    for platform in ("linux", "win32"):
        monkeypatch.setattr(pool, "sys", SimpleNamespace(platform=platform))
        assert next(analyze_many([mnte()])).dataset.is_altermagnet
    assert sizes == [128, 61]


def test_progress(capsys):
    list(analyze_many([mnte()] * 3, jobs=1, progress=True))
    assert "0/3" in capsys.readouterr().err
    list(analyze_many([mnte()] * 3, jobs=1))
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("structures", "keywords", "cause"),
    [
        ("folder", {}, "iterable"),
        (mnte().structure(), {}, "in a list"),
        ([], {"jobs": 0}, "jobs must be"),
        ([], {"executor": "dask"}, "get_executor"),
        ([], {"symprec": -1}, "symprec"),
        ([], {"simprec": 1}, "simprec"),
        ([], {"magmoms": [1, 2]}, "magmoms"),
    ],
)
def test_bad_arguments_are_refused_at_once(structures, keywords, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        analyze_many(structures, **keywords)


def test_atoms_travel_without_their_calculator():
    atoms = bulk("Ni", cubic=True)
    atoms.set_initial_magnetic_moments([1, 1, 1, 1])
    atoms.calc = calculator = EMT()
    atoms.get_potential_energy()
    calculator.results["magmoms"] = np.array([1.0, -1, -1, 1])

    def outcome(**keywords):
        (record,) = analyze_many([atoms], jobs=1, **keywords)
        return record.error or record.dataset.ordering

    assert (outcome(), outcome(magmoms="final")) == ("ferromagnet", "antiferromagnet")
    assert atoms.calc is calculator
    atoms.positions[0] += 0.1
    assert outcome(magmoms="final").startswith("the calculator's moments are out of date")
