"""The directive ``flags``: a command's arguments, as its own parser describes them."""

import argparse
from importlib import import_module

from docutils import nodes
from sphinx.util.docutils import SphinxDirective


class Flags(SphinxDirective):
    """Takes a command of ``salib-rpf``, or ``salib sample`` or ``salib analyze``."""

    required_arguments, optional_arguments = 1, 1

    def run(self):
        parser, name = argparse.ArgumentParser(add_help=False), self.arguments[-1]
        if self.arguments[0] == "salib":
            import_module(f"SALib.{name}.common_args").setup(parser)
            import_module(f"SALib.{name}.rpf").cli_parse(parser)
        else:
            import_module(f"salib_rpf.cli.{name}").add_arguments(parser)
        formatter = parser._get_formatter()
        items = [
            nodes.definition_list_item(
                "",
                nodes.term("", "", nodes.literal(text=formatter._format_action_invocation(flag))),
                nodes.definition("", nodes.paragraph(text=(flag.help or "") % vars(flag))),
            )
            for flag in parser._actions
        ]
        return [nodes.definition_list("", *items, support_smartquotes=False)]


def setup(app):
    app.add_directive("flags", Flags)
