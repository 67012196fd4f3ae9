"""What turns the plain pages, the docstrings and the tutorials into a site."""

from pathlib import Path

DOCS = Path(__file__).parents[1]
ROOT = DOCS.parent
# Made anew by each build, and ignored by git.
GENERATED = DOCS / "generated"


def generate(name: str, text: str) -> None:
    """Write a page, unless it is unchanged, which spares Sphinx from running it again."""
    path = GENERATED / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8")
