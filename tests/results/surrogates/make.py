"""Write a result that holds every class of surrogate, with what it predicts.

Give a new name for each release that adds a class. A file of a release is never made again.
"""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

import salib_rpf
from salib_rpf.backend.fit.packing import SURROGATES
from salib_rpf.inputs.problem import check_problem

PROBLEM = {
    "names": list("abcde"),
    "dists": ["unif", "unif", "norm", "lognorm", "integer"],
    "bounds": [[0, 1], [0, 1], [0, 1], [0, 0.8], [1, 4]],
}


def model(X):
    a, b, c, d, e = X.T
    return np.column_stack(
        [
            np.sin(5 * a) * c + np.tanh(c) + 1 / (1 + d) + (e == 2),
            0.3 * c + (a + 0.6 * b > 0.8),
            np.max([a + b, 1 + c / 2, 2 - 2 * a], axis=0),
            np.exp(-30 * (a + b / 2 - 0.7) ** 2) * np.cos(2 * b),
            np.sin(7 * np.hypot(a - 0.3, b - 0.6)),
            np.exp(a + 0.8 * c) * d,
            np.full(len(X), 2.5),
        ]
    )


if __name__ == "__main__":
    rows = check_problem(PROBLEM).space.transform(np.random.default_rng(0).random((460, 5)), None)
    X, new = np.split(rows, [420])
    result = salib_rpf.analyze(PROBLEM, X, model(X), method="given")
    saved = json.loads(result.to_json())
    for output in saved["outputs"]:
        output["effects"] = None
    if lacking := SURROGATES.keys() - {entry["class"] for entry in saved["models"]["objects"]}:
        sys.exit(f"No output was fitted with {lacking}. Add one that suits it.")
    limits = np.array(result.predict_interval(new))
    record = {"result": saved, "X": new.tolist(), "limits": limits.tolist()}
    path = Path(__file__).with_name(f"{sys.argv[1]}.json.gz")
    path.write_bytes(gzip.compress(json.dumps(record).encode(), mtime=0))
