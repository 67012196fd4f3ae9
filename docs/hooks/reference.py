"""A page for each public module, made from its docstrings, and links to it from the manual."""

import inspect
import re
from enum import Enum
from functools import cache
from importlib import import_module
from typing import Any

from docutils import nodes
from numpy.typing import ArrayLike
from sphinx.addnodes import desc_signature, pending_xref
from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, GoogleDocstring
from sphinx.util.typing import stringify_annotation

from hooks import generate
from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.groups.display import Displayed

# One entry may describe several attributes, which only this style can show.
_STYLE = Config(
    napoleon_custom_sections=[("Attributes", "params_style"), ("Raises", "params_style")],
    napoleon_use_param=False,
)
_MODULES = {
    "io": "Reading files",
    "ase": "ASE",
    "plotting": "Plotting",
    "workflows": "Batches",
    "workflows.jobflow": "jobflow",
    "workflows.fireworks": "FireWorks",
    "cli": "The command",
}
_TOP_LEVEL = ("The analyzer", "Functions", "Results", "Errors")
PAGES = [f"api-{title.lower().replace(' ', '-')}" for title in (*_TOP_LEVEL, *_MODULES.values())]


def _top_level_title(item: Any) -> str:
    if item is SpinSpaceGroupAnalyzer:
        return "The analyzer"
    if not inspect.isclass(item):
        return "Functions"
    return "Errors" if issubclass(item, Exception) else "Results"


def _exports(module: str) -> dict[str, Any]:
    found = import_module(module)
    return {name: getattr(found, name) for name in found.__all__ if not name.startswith("_")}


@cache
def _contents() -> list[tuple[str, str, dict[str, Any]]]:
    """The title, the module and the objects of each of `PAGES`."""
    top = _exports("pmg_spinspg").items()
    return [
        (
            title,
            "pmg_spinspg",
            {name: item for name, item in top if _top_level_title(item) == title},
        )
        for title in _TOP_LEVEL
    ] + [
        (title, f"pmg_spinspg.{name}", _exports(f"pmg_spinspg.{name}"))
        for name, title in _MODULES.items()
    ]


def _generate(app: Sphinx) -> None:
    for page, (title, module, items) in zip(PAGES, _contents(), strict=True):
        text = f"{title}\n{'=' * len(title)}\n\n"
        text += f"The names on this page are imported from ``{module}``.\n"
        if title == "Results":
            text += "For ``as_dict()`` and ``from_dict()``, see :doc:`/stored-format`.\n"
        text += f"\n.. currentmodule:: {module}\n\n"
        for name, item in items.items():
            if not inspect.isclass(item):
                text += f".. autofunction:: {name}\n\n"
                continue
            text += f".. autoclass:: {name}\n   :members:\n"
            text += "   :show-inheritance:\n\n" if issubclass(item, Exception) else "\n"
        generate(f"{page}.rst", text)


def _tidy_signature(
    app: Sphinx, what: str, name: str, item: Any, options: Any, arguments: str | None, result: Any
) -> tuple[str, Any] | None:
    # Results come from the analyzer, so their constructors are internal.
    if inspect.isclass(item) and issubclass(item, Displayed | Enum):
        return "", None
    if arguments and "_SupportsArray" in arguments:
        return arguments.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike"), result
    return None


def _to_rst(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    # Told of a property, Napoleon would take the words before a colon for its type.
    text = str(GoogleDocstring(lines, _STYLE, what="function")).replace("** -- ", "** – ")
    # Outside code, a bar is an absolute value and not a substitution.
    text = re.sub(r"(`+[^`]*`+)|\|", lambda match: match[1] or r"\|", text)
    text = re.sub(r"docs/([\w-]+)\.md", r":doc:`/\1`", text)
    lines[:] = [*text.splitlines(), ""]


def _shorten_arrays(app: Sphinx, doctree: nodes.document) -> None:
    """Drop the brackets of `ndarray[tuple[Any, ...], dtype[floating[Any]]]`."""
    for link in [node for node in doctree.findall(pending_xref) if node.astext() == "ndarray"]:
        following, depth = link.parent[link.parent.index(link) + 1 :], 0
        if following and following[0].astext() == "[":
            for node in following:
                depth += node.astext().count("[") - node.astext().count("]")
                link.parent.remove(node)
                if not depth:
                    break


@cache
def _targets() -> dict[str, str]:
    targets = {name: f"{module}.{name}" for _, module, items in _contents() for name in items}
    methods = (name for name in vars(SpinSpaceGroupAnalyzer) if "_" in name.strip("_"))
    public = (name for name in methods if name[0] != "_" and not name.endswith("_dict"))
    return targets | {name: f"pmg_spinspg.SpinSpaceGroupAnalyzer.{name}" for name in public}


def _link_names(app: Sphinx, doctree: nodes.document) -> None:
    for literal in list(doctree.findall(nodes.literal)):
        target = _targets().get(re.sub(r"\(.*\)$", "", literal.astext(), flags=re.DOTALL))
        in_link = isinstance(literal.parent, pending_xref | nodes.reference | nodes.title)
        if target and not in_link and not isinstance(literal.parent, desc_signature):
            link = pending_xref("", refdomain="py", reftype="obj", reftarget=target, refwarn=True)
            literal.replace_self(link)
            link.append(literal)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _generate)
    app.connect("autodoc-process-signature", _tidy_signature)
    app.connect("autodoc-process-docstring", _to_rst)
    app.connect("doctree-read", _shorten_arrays)
    app.connect("doctree-read", _link_names)
