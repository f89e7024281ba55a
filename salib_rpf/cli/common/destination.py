"""Check where a command will write, before it does any work."""

from collections.abc import Sequence
from pathlib import Path

PICTURES = (".png", ".svg", ".pdf")


def check_destination(output: Path, *inputs: Path | None, suffixes: Sequence[str] = ()) -> None:
    """Refuse an output that cannot be written, or that would replace one of the inputs."""
    target = output.resolve()
    for kept in inputs:
        if kept is not None and kept.resolve() == target:
            raise ValueError(f"The output would overwrite {kept}. Choose another name for it.")
    if target.is_dir() or not target.parent.is_dir():
        raise ValueError(f"Cannot write {output}: it is a folder, or its folder is missing.")
    if suffixes and output.suffix.lower() not in suffixes:
        raise ValueError(f"The output {output} must end in {' or '.join(filter(None, suffixes))}.")
