"""The ``salib-rpf`` command line: one module a command."""
