"""An outside program as the model: its templates, its command line, its folders and outputs."""

from .command import Command

__all__ = ["Command"]
