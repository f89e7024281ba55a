"""Rebuild docs/benchmarks.md: all of it, or the sections named."""

import argparse
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version

from .suite import DOCS

PAGE = DOCS / "benchmarks.md"
_FOLDERS = {
    "accuracy": "against_runs fine_curves few_factors allowances forecast stopping sparse_support "
    "recovery plan_calibration",
    "features": "curves decisions surrogate change_of_mind openturns_cases dependence noise events",
    "systems": "footprint study_overhead stored_fits study_speedup simulators kills busy_workers "
    "scaling_inputs",
}
SECTIONS = {name: folder for folder, names in _FOLDERS.items() for name in names.split()}


def _method() -> str:
    packages = ("numpy", "scipy", "scikit-learn", "SALib", "openturns")
    return f"""<!-- method -->
## How the figures are made

`make benchmarks` rebuilds this page and its pictures, in about two hours;
`make benchmarks ARGS=footprint` rebuilds one section, by the name of its script in `benchmarks/`.

The figures come from {os.cpu_count()} {platform.machine()} cores with one BLAS thread each, Python
{platform.python_version()}, {", ".join(f"{name} {version(name)}" for name in packages)}.

A busy machine can take four times as long. Trust the ratios to a peer more than the seconds.

- **Error** is the largest absolute error over all inputs, as S1 / ST, and as a median over seeds.
  Seeds also place the active inputs.
- **Coverage** is the share of 95% intervals that hold the reference, among indices above 0.01.
- **Bound held** counts the seeds in which no input left out had a total index above its upper
  limit.
- An analysis is **confidently wrong** if the truth lies outside any of its intervals by more than
  that interval's width plus 0.01.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="section", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="print tiny runs; write nothing")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    for name in args.sections or SECTIONS:
        # A process for each, so that no timing inherits another's memory or worker pool.
        command = [sys.executable, "-m", f"benchmarks.{SECTIONS[name]}.{name}"]
        command += ["--quick"] * args.quick
        text = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        print(text, flush=True)
        if not args.quick:
            parts = re.split(r"<!-- (\w+) -->\n", PAGE.read_text() if PAGE.exists() else "")
            texts = {**dict(zip(parts[1::2], parts[2::2], strict=True)), name: text}
            body = (f"<!-- {key} -->\n{texts[key].strip()}\n" for key in SECTIONS if key in texts)
            PAGE.write_text("\n".join(["# Benchmarks\n", *body, _method()]))


if __name__ == "__main__":
    main()
