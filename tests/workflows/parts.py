"""What the pipeline tests share. Jobs must be importable to be stored, so they are here too."""

import runpy
from pathlib import Path

import numpy as np
from fireworks import LaunchPad

HOST = "127.0.0.1"

outcar_table = runpy.run_path(Path(__file__).parents[1] / "io" / "conftest.py")["outcar_table"]


def open_launchpad(port, name):
    return LaunchPad(host=HOST, port=port, name=name, strm_lvl="ERROR")


def outcar_text(moments):
    columns = np.reshape(moments, (len(moments), -1)).T
    return "".join(outcar_table(*pair) for pair in zip("xyz", columns, strict=False))


def with_scalars(crystal, moments):
    return crystal._replace(moments=np.array(moments, dtype=float))
