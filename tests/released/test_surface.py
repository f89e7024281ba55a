"""Every call and command line that a release took is still taken. Later ones may add more."""

import gzip
import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
RELEASES = {
    "5897369": json.loads((HERE / "stored/surface.json").read_text()),
    "9d709b5": json.loads(gzip.decompress((HERE / "9d709b5/surface.json.gz").read_bytes())),
}
surface = SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))


def each(kind):
    return [(release, name) for release, released in RELEASES.items() for name in released[kind]]


def parsed(arguments):
    split = (text.split(":") for text in arguments)
    return {name: (kind.rstrip("="), kind.endswith("=")) for name, kind in split}


def breaks(before, now):
    """The arguments for which a call that suited ``before`` could fail."""
    before, now = parsed(before), parsed(now)
    faults = [
        name
        for name, (kind, optional) in now.items()
        if name not in before and not optional and not kind.startswith("VAR")
    ]
    for position, (name, (kind, optional)) in enumerate(before.items()):
        new_kind, still_optional = now.get(name, (None, False))
        if kind == "KEYWORD_ONLY":
            fits = new_kind in (kind, "POSITIONAL_OR_KEYWORD")
        else:
            fits = new_kind == kind and (kind == "VAR_KEYWORD" or list(now)[position] == name)
        if not fits or (optional and not still_optional):
            faults.append(name)
    return faults


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (["a:POSITIONAL_OR_KEYWORD=", "b:POSITIONAL_OR_KEYWORD=", "c:KEYWORD_ONLY="], []),
        (["a:POSITIONAL_OR_KEYWORD"], ["b"]),
        (["a:POSITIONAL_OR_KEYWORD", "b:KEYWORD_ONLY"], ["b"]),
        (["a:KEYWORD_ONLY", "b:KEYWORD_ONLY=", "c:KEYWORD_ONLY"], ["c", "a"]),
        (["b:POSITIONAL_OR_KEYWORD=", "a:POSITIONAL_OR_KEYWORD="], ["a"]),
    ],
)
def test_the_comparison_allows_additions_alone(now, faults):
    assert breaks(["a:POSITIONAL_OR_KEYWORD", "b:KEYWORD_ONLY="], now) == faults


@pytest.mark.parametrize(("release", "module"), each("names"))
def test_names_and_arguments(release, module):
    if module == "openturns_rpf":
        pytest.importorskip("openturns")
    before = RELEASES[release]["names"][module]
    now = surface.names_in(module, [name for name in before if "." not in name])
    assert set(before) - set(now) == set()
    faults = {name: breaks(old, now[name] or []) for name, old in before.items() if old is not None}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(("release", "command"), each("flags"))
def test_flags(release, command):
    before, now = RELEASES[release]["flags"][command], surface.flags_of(command)
    assert set(before) - set(now) == set()
    wider = {None: (None, "?", "+", "*"), "+": ("+", "*"), "?": ("?", "*"), 2: (2, "+")}
    for name, flag in now.items():
        old = before.get(name, {**flag, "required": False})
        assert old["required"] or not flag["required"], name
        assert flag["nargs"] in wider.get(old["nargs"], [old["nargs"]]), name
        if flag["choices"] is not None:
            assert old["choices"] is not None, name
            assert set(old["choices"]) <= set(flag["choices"]), name


@pytest.mark.parametrize("release", RELEASES)
def test_resource_map_keys(release):
    pytest.importorskip("openturns")
    from openturns_rpf._defaults import DEFAULTS

    assert set(RELEASES[release]["keys"]) <= set(DEFAULTS)
