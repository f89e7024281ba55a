from importlib import import_module

import pytest

from salib_rpf._pickles import MOVED


@pytest.mark.parametrize("former", MOVED)
def test_a_former_module_holds_its_pickled_names_and_no_others(former):
    if former.startswith("openturns_rpf"):
        pytest.importorskip("openturns")
    offered = {name for name, thing in vars(import_module(former)).items() if callable(thing)}
    assert offered == {name.partition("=")[0] for name in MOVED[former][1].split()}
