"""The pages are plain Markdown that links to files. This gives them a sidebar and the site's links.

The sidebar follows docs/index.md: a section for each heading, with the pages that its table lists.
"""

import re

from sphinx.application import Sphinx

from hooks import ROOT, generate
from hooks.notebooks import SCRIPTS
from hooks.reference import PAGES

_OUTSIDE = {"README.md": "readme.md", "CONTRIBUTING.md": "contributing.md"}
_TITLES = {"generated/readme.md": "Overview"}
_CHILDREN = {
    "tutorials": [f"generated/{script.stem}" for script in SCRIPTS],
    "api": [f"generated/{page}" for page in PAGES],
}


def _toctree(pages: list[str], caption: str | None = None) -> str:
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    entries = "\n".join(f"{_TITLES[page]} <{page}>" if page in _TITLES else page for page in pages)
    return f"\n```{{toctree}}\n{options}\n{entries}\n```\n"


def _copy_outside_pages(app: Sphinx) -> None:
    for name, copy in _OUTSIDE.items():
        text = (ROOT / name).read_text("utf-8")
        text = re.sub(r"\]\((?!http|#)", "](../../", text).replace("](../../docs/", "](../")
        for other, its_copy in _OUTSIDE.items():
            text = text.replace(f"](../../{other}", f"]({its_copy}")
        generate(copy, text)


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    text = re.sub(r"\]\(\.\./tutorials/(\w+)\.py\)", r"](generated/\1.ipynb)", source[0])
    for name, copy in _OUTSIDE.items():
        text = text.replace(f"](../{name}", f"](generated/{copy}")
    if page == "index":
        sections = re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text, re.MULTILINE)
        for caption, body in sections:
            text += _toctree(re.findall(r"^\| \[.*?\]\((.*?)\)", body, re.MULTILINE), caption)
    if page in _CHILDREN:
        text += _toctree(_CHILDREN[page])
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _copy_outside_pages)
    app.connect("source-read", _adapt)
