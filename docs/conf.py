"""The site's settings. Build it with: sphinx-build -W docs build/site"""

import sys
from pathlib import Path

from pmg_spinspg import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "pmg_spinspg"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx_copybutton",
    "hooks.formulas",
    "hooks.notebooks",
    "hooks.plain_pages",
    "hooks.reference",
]
exclude_patterns = ["generated/downloads"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# Symbols hold quotes and dashes that must stay as they are.
smartquotes = False

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True
# Other libraries write their notices there, with the paths of the machine.
nb_output_stderr = "remove"

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
