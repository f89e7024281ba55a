"""Matplotlib pictures of a result. Users reach them through `salib_rpf.plots`."""
