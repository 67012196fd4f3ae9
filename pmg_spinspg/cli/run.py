"""From parsed arguments to printed results."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from pmg_spinspg.cli import formats
from pmg_spinspg.cli.advice import reworded, with_command_advice
from pmg_spinspg.cli.arguments import SINGLE_INPUT_FLAGS, flag_of
from pmg_spinspg.cli.inputs import input_paths
from pmg_spinspg.cli.results_file import ResultsFile, identity_of
from pmg_spinspg.cli.single import analyze_single, extra_as_json, extra_as_text
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.workflows.record import BatchRecord, require_valid_keywords


def run(arguments: Namespace) -> int:
    keywords = _keywords(arguments)
    require_valid_keywords(keywords)
    settings = _settings_text(keywords)
    paths = list(input_paths(arguments.inputs, arguments.output, arguments.magmoms == "final"))
    if arguments.output and not arguments.resume and _is_standard_output(arguments.output):
        arguments.output = None
    is_single = len(paths) == len(arguments.inputs) == 1 and (
        identity_of(paths[0]) == identity_of(arguments.inputs[0])
    )
    for flag in SINGLE_INPUT_FLAGS:
        if getattr(arguments, flag) and len(paths) != 1:
            raise SpinSymmetryError(f"{flag_of(flag)} takes one input, not {len(paths)}")
        is_single = is_single or bool(getattr(arguments, flag))

    failures, columns, needs_footnote = 0, formats.CSV_COLUMNS, False
    with ExitStack() as stack:
        write: Callable[[str], None] = _print
        if arguments.output:
            output = ResultsFile(arguments.output, arguments.csv, arguments.resume, settings)
            write, failures = stack.enter_context(closing(output)).write, output.failures
            columns = output.columns
            paths = [path for path in paths if identity_of(path) not in output.done]
        elif arguments.csv:
            write(",".join(columns))
        elif not (arguments.json or is_single):
            write(formats.table_header())

        if is_single:
            outcomes: Any = (analyze_single(path, keywords, arguments) for path in paths)
        else:
            from pmg_spinspg.workflows.batch import analyze_many

            records = analyze_many(paths, jobs=arguments.jobs, **keywords)
            outcomes = ((record, {}) for record in stack.enter_context(closing(records)))
        for outcome, extras in outcomes:
            record = with_command_advice(outcome)
            failures += record.error is not None
            _report_trouble(record, arguments)
            row = formats.row_of(record, settings)
            if arguments.json:
                write(formats.json_line(row | {k: extra_as_json(v) for k, v in extras.items()}))
            elif arguments.csv:
                write(formats.csv_line(row, columns))
            elif record.dataset is not None and is_single:
                write(_report(record, extras))
            elif record.dataset is not None:
                write(formats.table_line(row))
                needs_footnote = needs_footnote or bool(row["assumed_direction"])
        if needs_footnote:
            write(formats.TABLE_FOOTNOTE)
    return 1 if failures else 0


def _keywords(arguments: Namespace) -> dict[str, Any]:
    names = ("symprec", "mag_symprec", "angle_tolerance", "use_tags", "backend")
    keywords = {name: getattr(arguments, name) for name in names} | {
        "magmoms": "final" if arguments.magmoms == "final" else None,
        "spin_axis": arguments.spin_axis,
    }
    # Only when given, so that a results file from before these flags has the same settings.
    newer = {"slab": arguments.slab, "block": arguments.block}
    return keywords | {name: value for name, value in newer.items() if value is not None}


def _settings_text(keywords: dict[str, Any]) -> str:
    """One word for each setting. The spaces of [1 12 0] count, and those of a tuple do not."""
    return " ".join(
        f"{name}={value}".replace(" ", "_" if isinstance(value, str) else "")
        for name, value in keywords.items()
    )


def _is_standard_output(path: str) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


def _report(record: BatchRecord, extras: dict[str, Any]) -> str:
    report = "\n".join(map(formats.printable, str(record.dataset).split("\n")))
    return reworded("\n\n".join([report, *map(extra_as_text, extras.values())]))


def _report_trouble(record: BatchRecord, arguments: Namespace) -> None:
    """An error is one line: in the JSON or CSV if that is on standard output, else here."""
    notes = [("warning", message) for message in record.warnings]
    if record.error and (arguments.output or not (arguments.json or arguments.csv)):
        notes.append(("error", record.error))
    for level, message in notes:
        place = "" if message.startswith(str(record.file)) else f"{record.file}: "
        _print(formats.printable(f"{level}: {place}{message}"), sys.stderr)


def _print(text: str, stream: Any = None) -> None:
    stream = stream or sys.stdout
    if stream.isatty() and "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(text, file=stream)
    else:
        print(text, file=stream, flush=True)
