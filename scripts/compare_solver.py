#!/usr/bin/env python3
"""What HiGHS reaches on the benchmark's hard planning problem, to compare the solver with.

`cargo bench -- planner` writes the problem to target/tmp/cover.json. This needs highspy from PyPI.
Like the planner, it first finds the fewest breaking steps, and then the fewest steps with no more.
"""

import argparse
import importlib
import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Edit:
    breaking: bool
    elements: list[int]


def program(edits: list[Edit], costs: list[float], seconds: float) -> Any:
    """The linear relaxation of the set cover."""
    highs = importlib.import_module("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", seconds)
    holders: dict[int, list[int]] = defaultdict(list)
    for index, (edit, cost) in enumerate(zip(edits, costs, strict=True)):
        highs.addCol(cost, 0.0, 1.0, 0, [], [])
        for element in edit.elements:
            holders[element].append(index)
    for row in holders.values():
        highs.addRow(1.0, highs.inf, len(row), row, [1.0] * len(row))
    return highs


def solve_in_integers(highs: Any) -> tuple[int, float]:
    """The best value found, and the lower bound."""
    for column in range(highs.getNumCol()):
        highs.setInteger(column)
    highs.run()
    info = highs.getInfo()
    return round(info.objective_function_value), info.mip_dual_bound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("--seconds", type=float, default=60.0)
    args = parser.parse_args()
    edits = [Edit(**edit) for edit in json.loads(args.problem.read_text())]

    costs = [float(edit.breaking) for edit in edits]
    fewest_breaking, bound = solve_in_integers(program(edits, costs, args.seconds))
    print(f"breaking steps: {fewest_breaking}, lower bound {bound:.1f}", flush=True)

    # Leaving out the breaking edits that no best plan has gives HiGHS the stronger relaxation.
    avoidable = {element for edit in edits if not edit.breaking for element in edit.elements}
    edits = [edit for edit in edits if not (edit.breaking and avoidable.issuperset(edit.elements))]
    breaking = [index for index, edit in enumerate(edits) if edit.breaking]

    def fewest_steps() -> Any:
        highs = program(edits, [1.0] * len(edits), args.seconds)
        highs.addRow(0.0, fewest_breaking, len(breaking), breaking, [1.0] * len(breaking))
        return highs

    relaxed = fewest_steps()
    relaxed.setOptionValue("solver", "ipm")
    relaxed.run()
    status = relaxed.modelStatusToString(relaxed.getModelStatus())
    print(f"LP bound: {relaxed.getInfo().objective_function_value:.1f} ({status})", flush=True)
    steps, bound = solve_in_integers(fewest_steps())
    print(f"steps: {steps}, lower bound {bound:.1f}")


if __name__ == "__main__":
    main()
