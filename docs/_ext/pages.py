"""Give Sphinx each Markdown page with fresh outputs, and with links that suit the site."""

import re
from pathlib import Path

from page_runner import run_page
from sphinx.util import logging

logger = logging.getLogger(__name__)

# In these pages, a file from the repository's root replaces the first paragraph.
ROOT_FILES = {"index": "README.md", "contributing": "CONTRIBUTING.md"}
FRESH_PICTURES = "_build/pictures"
_LINK = re.compile(r"(?<=\]\()(?!https?:|#|/)[^)\s]+(?=\))")
_EXAMPLE = re.compile(r"examples/(?:(plot_\w+)\.py|GALLERY_HEADER\.rst)\)")


def read_page(app, docname, source):
    path, own_text = Path(app.env.doc2path(docname)), ""
    if path.suffix != ".md" or docname == "benchmarks":  # Its own scripts make its outputs.
        return
    if docname in ROOT_FILES:
        path = Path(app.srcdir).parent / ROOT_FILES[docname]
        own_text = source[0].partition("\n\n")[2]
        app.env.note_dependency(path)
    page = run_page(path)
    text = page.shown
    for name, png in page.pictures.items():
        fresh = f"{FRESH_PICTURES}/{Path(name).name}"
        _write(Path(app.srcdir, fresh), png)
        text = text.replace(f"]({name})", f"](/{fresh})")
    if app.config.refresh_outputs:
        path.write_text(page.stored, encoding="utf-8")
        for name, png in page.pictures.items():
            _write(path.parent / name, png)
    else:
        for complaint in page.complaints:
            logger.warning(
                "%s, %s\nIf that is right, `make docs-outputs` stores it.", path.name, complaint
            )
    if docname in ROOT_FILES:
        text = _LINK.sub(lambda link: _from_docs(link[0]), text)
    text = _EXAMPLE.sub(lambda link: f"gallery/{link[1] or 'index'}.rst)", text)
    source[0] = f"{text}\n{own_text}"


def _from_docs(link):
    """A link from the repository's root, as one from ``docs/``."""
    if link.startswith("docs/"):
        return link.removeprefix("docs/")
    pages = {name: f"{docname}.md" for docname, name in ROOT_FILES.items()}
    return pages.get(link, f"../{link}")


def _write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def setup(app):
    app.add_config_value("refresh_outputs", False, "")
    app.connect("source-read", read_page)
