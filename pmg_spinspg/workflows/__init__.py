"""Many structures, and pipelines. The `jobflow` and `fireworks` modules need their extras."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from pmg_spinspg.workflows.batch import analyze_many

__all__ = ["analyze_many"]


def __getattr__(name: str) -> object:
    # Imported on first use, since the command needs no worker processes for one file.
    if name != "analyze_many":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pmg_spinspg.workflows.batch import analyze_many

    return analyze_many


def __dir__() -> list[str]:
    return [*globals(), *__all__]
