"""One input: its record, and the extras that only make sense for one."""

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.groups.operations import SpinOperations, listing
from pmg_spinspg.io.base.atomic import write_atomically
from pmg_spinspg.workflows.record import BatchRecord, analyze_one


def analyze_single(
    path: str, keywords: dict[str, Any], arguments: Namespace
) -> tuple[BatchRecord, dict[str, Any]]:
    """The record, and the results that were asked for beside it, by name."""
    extras: dict[str, Any] = {}

    def add_extras(analyzer: SpinSpaceGroupAnalyzer) -> None:
        if arguments.operations:
            extras["operations"] = analyzer.get_operations(arguments.cell)
        if arguments.scan:
            extras["scan"] = analyzer.scan_tolerances()
        if arguments.write_kpoints:
            extras["band_path"] = band_path = analyzer.get_band_path(soc=arguments.soc)
            write_atomically(arguments.write_kpoints, str(band_path.to_kpoints()))
        _write_files(analyzer, arguments)

    record = analyze_one(0, path, keywords, add_extras)
    return record, extras if record.error is None else {}


def extra_as_json(extra: Any) -> dict[str, Any]:
    if not isinstance(extra, SpinOperations):
        return extra.as_dict()
    arrays = ("lattice", "rotations", "translations", "spin_rotations")
    return {"is_whole_group": extra.is_whole_group} | {
        name: getattr(extra, name).tolist() for name in arrays
    }


def extra_as_text(extra: Any) -> str:
    return listing(extra, len(extra)) if isinstance(extra, SpinOperations) else str(extra)


def _write_files(analyzer: SpinSpaceGroupAnalyzer, arguments: Namespace) -> None:
    if arguments.write_magcif:
        analyzer.write_magcif(arguments.write_magcif)
    if arguments.write_spincif:
        analyzer.write_spincif(arguments.write_spincif)
    if arguments.plot:
        from pmg_spinspg.plotting import plot_summary

        image = io.BytesIO()
        figure = plot_summary(analyzer)
        try:
            figure.savefig(image, format=Path(arguments.plot).suffix[1:] or "png", dpi=150)
        except ValueError as error:
            raise FileFormatError(f"{arguments.plot}: {error}") from error
        write_atomically(arguments.plot, image.getvalue())
