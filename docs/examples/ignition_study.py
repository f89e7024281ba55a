"""Find the reactions that drive methane's ignition delay, and check against a reference.

Needs the ``examples`` extra. Saves ``ignition.png`` in the current folder.
"""

import argparse

import matplotlib.pyplot as plt
from ignition_model import ignition

import salib_rpf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000, help="the budget")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    model = ignition()
    result = salib_rpf.run(
        model.problem, model.evaluate, max_runs=args.runs, n_jobs=args.jobs, seed=args.seed
    )
    print(model.beside(result, top=12))
    print(f"{result.n_runs:,} runs spent ({result.status}); the rest holds {result.rest:.3f}.")

    result.plot(top=12).set_title("Ignition delay of methane")
    plt.savefig("ignition.png", dpi=150)


if __name__ == "__main__":
    main()
