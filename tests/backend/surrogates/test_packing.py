"""Surrogates as plain data."""

import json
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy import special

from salib_rpf.backend.fit.packing import (
    SURROGATES,
    Foreign,
    MissingClassError,
    is_whole,
    pack,
    revived,
    unpack,
)
from salib_rpf.backend.surrogates.builtins import BUILT_IN_SURROGATES
from salib_rpf.backend.surrogates.links import fit_logarithm

FITS = {kind.name: kind.fit for kind in BUILT_IN_SURROGATES}
FITS["logarithm"] = partial(fit_logarithm, FITS["polynomial"], like=None)


@dataclass(frozen=True)
class Box:
    content: object


def through_text(value, classes):
    return unpack(json.loads(json.dumps(pack(value, classes), allow_nan=False)), classes)


@pytest.mark.parametrize("name", FITS)
def test_every_kind_is_stored_whole_and_can_predict_in_double_precision(name, fitted):
    m, _ = fitted(FITS[name], lambda X: np.abs(X[:, 1] + X[:, 2]) + X[:, 0], 120, special.ndtri)
    assert is_whole(pack(m, SURROGATES), SURROGATES), "add its classes to SURROGATES"
    X = np.random.default_rng(1).normal(size=(20, len(m.columns)))
    np.testing.assert_array_equal(through_text(m, SURROGATES).predict(X), m.predict(X))
    double = revived(m, {}, double=True)
    np.testing.assert_allclose(double.predict(X), m.predict(X), atol=1e-3)
    slopes = [(double.predict(X + h) - double.predict(X - h)) / (2 * h) for h in (1e-6, 1e-7)]
    np.testing.assert_allclose(*slopes, atol=1e-4)


def test_types_and_layouts_are_kept():
    table = np.asfortranarray(np.arange(6, dtype=np.float32).reshape(2, 3))
    value = {"a": [1, 1.0, True, None, -np.inf], (2, "b"): (np.float64(2), np.int8(3))}
    again, found, empty = through_text((value, table, np.empty((0, 2), bool)), {})
    assert repr(again) == repr(value)
    assert [type(x) for x in again[2, "b"]] == [np.float64, np.int8]
    assert (found.dtype, found.strides, found.tolist()) == ("f4", table.strides, table.tolist())
    assert (empty.shape, empty.dtype) == ((0, 2), bool)


def test_equal_things_are_stored_once():
    packed = pack((Box(np.ones(9)), Box(np.ones(9)), Box(np.ones(9, int))), {"box": Box})
    assert (len(packed["objects"]), len(packed["arrays"])) == (2, 2)
    one, same, other = unpack(packed, {"box": Box})
    assert one is same is not other


def test_a_class_outside_the_table_is_never_imported_and_is_handed_on():
    packed = pack(Box(5), {"colorsys:rgb_to_hls": Box})
    sys.modules.pop("colorsys", None)
    foreign = unpack(packed, SURROGATES)
    assert isinstance(foreign, Foreign)
    with pytest.raises(MissingClassError):
        revived(foreign, {})
    assert "colorsys" not in sys.modules
    assert pack(foreign, SURROGATES) == packed
    assert revived(foreign, {"colorsys:rgb_to_hls": Box}) == Box(5)


@pytest.mark.parametrize("content", [print, {1}, np.array([None]), np.ma.ones(2)])
def test_what_is_not_plain_data_is_left_out(content):
    assert not is_whole(pack(Box(content), {"box": Box}), {"box": Box})
