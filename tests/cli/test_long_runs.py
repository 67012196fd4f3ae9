"""Results files, and runs that are killed or interrupted."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from pmg_spinspg import FileFormatError
from pmg_spinspg.cli import results_file

MNTE = str(Path(__file__).parents[2] / "examples" / "MnTe.mcif")
COMMAND = [sys.executable, "-m", "pmg_spinspg"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's processes and devices")


def json_rows(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize("name", ["out.json", "out.csv"])
def test_resuming_from_any_cut(command, folder, name):
    output = Path(folder, name)
    assert command(folder, "--output", output)[0] == 1
    whole = output.read_bytes()
    for cut in (0, 5, whole.index(b"\n") + 1, len(whole) // 2, len(whole) - 1, len(whole)):
        output.write_bytes(whole[:cut])
        assert command(folder, "--output", output, "--resume")[0] == 1
        assert output.read_bytes() == whole
    assert command(Path(folder).resolve(), "--output", output, "--resume")[0] == 1
    assert output.read_bytes() == whole


def test_an_existing_file_is_never_spoiled(command, folder):
    command(folder, "--output", "out.jsonl")
    Path("notes.txt").write_text("my only copy")
    before = Path("out.jsonl").read_bytes()
    assert "add --resume" in command(folder, "--output", "out.jsonl")[2]
    assert (
        "was made with" in command(folder, "--output", "out.jsonl", "--resume", "--symprec", 0.1)[2]
    )
    assert "is not from" in command(folder, "--output", "notes.txt", "--resume")[2]
    assert (Path("out.jsonl").read_bytes(), Path("notes.txt").read_text()) == (
        before,
        "my only copy",
    )


@pytest.mark.server
def test_a_killed_run_resumes_and_leaves_no_worker(tmp_path):
    for index in range(400):
        shutil.copy(MNTE, tmp_path / f"{index}.mcif")
    output = tmp_path / "out.jsonl"
    arguments = [*COMMAND, tmp_path, "--jobs", "2", "--output", output, "--resume"]
    process = subprocess.Popen(arguments)
    while process.poll() is None and not (output.exists() and output.stat().st_size):
        time.sleep(0.01)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    assert len(workers) >= 2
    assert 0 < output.read_bytes().count(b"\n") < 400
    survivors = psutil.wait_procs(workers, timeout=5)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in survivors)
    subprocess.run(arguments, check=True)
    files = [row["file"] for row in json_rows(output.read_text())]
    assert sorted(files) == sorted(map(str, tmp_path.glob("*.mcif")))


SLOW_WORKERS = """
import multiprocessing, os, signal, sys, time
from pmg_spinspg.cli import main
from pmg_spinspg.workflows import batch, pool

def announced(word, action):
    return lambda *args, **keywords: (os.write(1, word + b"\\n"), action(*args, **keywords))

# A shell starts its background jobs with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
multiprocessing.set_start_method("fork")
batch.analyze_one = announced(b"busy", lambda *_: time.sleep(120))
pool.ProcessPoolExecutor.shutdown = announced(b"closing", pool.ProcessPoolExecutor.shutdown)
sys.exit(main(sys.argv[1:]))
"""


@on_linux
@pytest.mark.server
def test_a_second_ctrl_c_ends_the_run_and_its_workers(folder):
    arguments = [sys.executable, "-c", SLOW_WORKERS, folder, "--jobs", "2", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, **pipes, start_new_session=True) as process:
        try:
            for state in (b"busy\n", b"closing\n"):
                assert state in iter(process.stdout.readline, b"")
                time.sleep(0.1)
                os.killpg(process.pid, signal.SIGINT)
            # The pipes close only when the workers are gone too.
            _, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, b"")


@on_linux
def test_output_to_standard_output(tmp_path):
    arguments = [*COMMAND, MNTE, "--output", "/dev/stdout"]
    piped = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    assert json_rows(piped)[0]["wave"] == "g"
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        subprocess.run(arguments, stdout=stream, check=True)
    assert log.read_text() == "earlier\n" + piped


@on_linux
def test_output_to_a_pipe(command):
    reader, writer = os.pipe()
    assert command(MNTE, "--output", f"/dev/fd/{writer}", "--csv")[0] == 0
    assert "only a file can be" in command(MNTE, "--output", f"/dev/fd/{writer}", "--resume")[2]
    os.close(writer)
    with open(reader) as stream:
        assert [line.split(",")[1] for line in stream] == ["formula", "MnTe"]


def test_a_file_that_another_run_is_writing_to_is_refused(folder):
    output = results_file.ResultsFile("out.jsonl", False, False, "")
    run = subprocess.run([*COMMAND, folder, "-o", "out.jsonl"], capture_output=True, text=True)
    output.close()
    assert (run.returncode, "another run is writing" in run.stderr) == (2, True)


def test_the_lock_on_windows(folder, monkeypatch):
    locked = set()

    def locking(descriptor, mode, count):
        """As Windows does it: the bytes from the file's position on, for one handle alone."""
        assert (mode, count) == ("without waiting", 1)
        if (position := os.lseek(descriptor, 0, os.SEEK_CUR)) in locked:
            raise PermissionError
        locked.add(position)

    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK="without waiting")
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(results_file, "sys", SimpleNamespace(platform="win32"))
    first = results_file.ResultsFile("out.jsonl", False, False, "")
    first.write("a line")
    with pytest.raises(FileFormatError, match="another run is writing"):
        results_file.ResultsFile("out.jsonl", False, True, "")
    first.close()
    assert Path("out.jsonl").read_text() == "a line\n"
    assert min(locked) > Path("out.jsonl").stat().st_size, "readers would be locked out"
