import subprocess
import sys

WITHOUT_EXTRAS = """
import importlib, sys
sys.modules["jobflow"] = sys.modules["fireworks"] = None
import pmg_spinspg, pmg_spinspg.workflows
print(pmg_spinspg.SpinSymmetryChange.__name__)
for extra in ("jobflow", "fireworks"):
    try:
        importlib.import_module(f"pmg_spinspg.workflows.{extra}")
    except ImportError as error:
        print(error)
"""


def test_only_the_pipelines_need_their_extras_and_say_so():
    output = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS], text=True)
    result, jobflow, fireworks = output.splitlines()
    assert result == "SpinSymmetryChange"
    assert "pmg-spinspg[jobflow]" in jobflow
    assert "pmg-spinspg[fireworks]" in fireworks
