"""A result as text, tables, files and a page. Pictures are in `salib_rpf.plots`."""
