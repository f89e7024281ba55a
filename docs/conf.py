"""Settings of the site that `make docs` builds. Nothing here or in the site needs a network."""

import logging
import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("_ext")))
# The theme's imports would print every library's log, such as Dask's.
logging.basicConfig()
logging.root.handlers[0].setLevel(logging.WARNING)

project = "salib-rpf"
author = copyright = "the salib-rpf developers"
release = metadata.version("salib-rpf")

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "flags",
    "mathml",
    "pages",
]
exclude_patterns = ["_build", "examples"]
smartquotes_action = "D"  # Dashes only: the prime of Sobol' is no quotation mark.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_attr_annotations = False
napoleon_use_rtype = False
python_maximum_signature_line_length = 300
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"_model\.py",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "notebook_extensions": set(),
    "show_signature": False,
    "write_computation_times": False,
}

html_theme = "furo"
html_title = "salib-rpf"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
copybutton_selector = "div:not(.output):not(.sphx-glr-script-out) > div.highlight > pre"
