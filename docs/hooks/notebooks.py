"""Each tutorial as a notebook, which the build runs and the site offers for download.

A comment at the left margin that follows a blank line starts a cell, and becomes its text.
"""

import ast
import logging
import re
from pathlib import Path

import nbformat
from jupyter_client import KernelManager
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sphinx.application import Sphinx

from hooks import DOCS, ROOT, generate

SCRIPTS = sorted((ROOT / "tutorials").glob("*.py"))
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
# A notebook has no __file__, so its first cell writes the inputs to the working folder.
_FOLDERS = {
    'Path(__file__).parents[1] / "examples"': 'Path("examples")',
    "Path(__file__).with_name(": "Path(",
}


def _inputs_cell(source: str) -> list[nbformat.NotebookNode]:
    files = {path.name: path for path in (ROOT / "tutorials").glob("*.cif") if path.name in source}
    if '"examples"' in source:
        files |= {f"examples/{path.name}": path for path in sorted((ROOT / "examples").iterdir())}
    if not files:
        return []
    entries = "".join(
        f"    {name!r}: {path.read_text('utf-8')!r},\n" for name, path in files.items()
    )
    code = (
        "# This cell writes the tutorial's input files, unless they are there already.\n"
        f"from pathlib import Path\n\nfor name, text in {{\n{entries}}}.items():\n"
        "    if not Path(name).exists():\n"
        "        Path(name).parent.mkdir(exist_ok=True)\n"
        '        Path(name).write_text(text, "utf-8")'
    )
    metadata = {"tags": ["remove-cell"], "jupyter": {"source_hidden": True}}
    return [new_code_cell(code, metadata=metadata)]


def _picture_cells(code: str, line_start: str) -> list[nbformat.NotebookNode]:
    return [
        new_code_cell(
            f"from IPython.display import Image\n\nImage({picture})",
            metadata={"tags": ["remove-input"]},
        )
        for picture in re.findall(rf'(?m)^{line_start}.*savefig\(("[^"]+")', code)
    ]


def _cells(code: str) -> list[nbformat.NotebookNode]:
    cells = []
    for number, part in enumerate(re.split(r"(?<=\n\n)((?:# .*\n)+)", code)):
        if number % 2:
            cells.append(new_markdown_cell(re.sub(r"(?m)^# ", "", part).strip()))
        elif part.strip():
            cells += [new_code_cell(part.strip()), *_picture_cells(part, r"\S")]
    # A picture that a function draws is there only once that has been called.
    return cells + _picture_cells(code, " ")


def notebook(script: Path, preface: str = "") -> str:
    """The notebook's text. Its title is the heading that docs/tutorials.md gives the script."""
    source = script.read_text("utf-8")
    module = ast.parse(source)
    code = "".join(source.splitlines(keepends=True)[module.body[0].end_lineno :])
    for in_script, in_notebook in _FOLDERS.items():
        code = code.replace(in_script, in_notebook)
    listing = (DOCS / "tutorials.md").read_text("utf-8")
    (title,) = re.findall(rf"## \[(.*)\]\(\.\./tutorials/{script.name}\)", listing)
    heading = new_markdown_cell(f"# {title}\n\n{ast.get_docstring(module)}\n\n{preface}".strip())
    cells = [heading, *_inputs_cell(source), *_cells(code)]
    # Random identifiers would make every build run the notebook again.
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": _KERNEL}))


def _generate(app: Sphinx) -> None:
    for script in SCRIPTS:
        offer = (
            f"Download it as {{download}}`a notebook <downloads/{script.stem}.ipynb>`, or run "
            f"`python tutorials/{script.name}` in a clone."
        )
        generate(f"{script.stem}.ipynb", notebook(script, offer))
        generate(f"downloads/{script.stem}.ipynb", notebook(script))


def setup(app: Sphinx) -> None:
    # A kernel warns if its connection is not encrypted, and myst-nb has no setting for that.
    KernelManager.transport_encryption.default_value = "auto"
    # Importing jobflow turns on every library's progress messages.
    logging.getLogger("traitlets").setLevel(logging.WARNING)
    app.connect("builder-inited", _generate)
