"""Make ``rpf`` one of SALib's methods, without writing into SALib's folders.

SALib lists its methods by walking the search paths of ``SALib.sample`` and ``SALib.analyze``.
The two folders beside this file are added to those paths. This module runs at Python's start-up,
so it imports only what the interpreter has already loaded.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType

_FOLDERS = {
    f"SALib.{action}": os.path.join(os.path.dirname(__file__), action)
    for action in ("sample", "analyze")
}


class _PathExtender:
    """Lets the other finders locate SALib's two packages, then adds a folder to each."""

    def find_spec(
        self, name: str, path: "Sequence[str] | None", target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name not in _FOLDERS:
            return None
        # Only later finders are asked: an earlier one may itself be delegating to this one.
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if spec.submodule_search_locations is not None:
                    spec.submodule_search_locations.append(_FOLDERS[name])
                return spec
        return None


def register() -> None:
    """Extend SALib now if it is loaded, and otherwise when it is. Safe to repeat."""
    # By module name, because the finder from start-up belongs to an earlier load of this module.
    others = [finder for finder in sys.meta_path if type(finder).__module__ != __name__]
    sys.meta_path[:] = [_PathExtender(), *others]
    for name, folder in _FOLDERS.items():
        search_path = getattr(sys.modules.get(name), "__path__", None)
        if search_path is not None and folder not in search_path:
            search_path.append(folder)


def start_up() -> None:
    """Python calls this as it starts. Importing the package has put the hook in place.

    The package is forgotten again, so that a later ``import salib_rpf`` follows ``sys.path`` as the
    program then has it. One that is in use stays, as when ``site.addsitedir`` is called late.
    """
    loaded = {name for name in sys.modules if name.partition(".")[0] == "salib_rpf"}
    if loaded <= {"salib_rpf", __name__, "salib_rpf._pickles"}:
        for name in loaded:
            del sys.modules[name]
