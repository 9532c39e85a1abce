"""Solve every MATPOWER case, and compare with MATPOWER's own answer.

    python benchmarks/powerflow.py MATPOWER_FOLDER [--octave PROGRAM] [--cases case14 case118]

MATPOWER runs under GNU Octave and reads each file itself, so the two share no reader, admittance
matrix or solver. The exit status is 1 if they disagree on any case.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import se_lite as se

AGREEMENT = 1e-6  # per unit, between the two complex voltages of a bus
FOLDERS = ("lib", "mips/lib", "mp-opt-model/lib", "mptest/lib")

# MATPOWER's default tolerance, 1e-8, is below the rounding error of a case with a tiny impedance.
SCRIPT = """
for file = strsplit(getenv('CASES'), pathsep)
  [~, name] = fileparts(file{1});
  for tolerance = [1e-8 1e-6]
    options = mpoption('verbose', 0, 'out.all', 0, 'pf.tol', tolerance);
    [result, solved] = runpf(file{1}, options);
    if solved
      answer = result.bus(:, [1 2 8 9]);
      save('-ascii', '-double', sprintf('%s.%g.txt', name, tolerance), 'answer');
      break
    end
  end
end
"""


def run_matpower(octave: str, matpower: Path, files: list[Path], folder: Path) -> None:
    """Leave in the folder, for each case that MATPOWER solves, its buses' voltages."""
    (folder / "solve_cases.m").write_text(SCRIPT)
    paths = [f"--path={matpower / part}" for part in FOLDERS]
    environment = os.environ | {"CASES": os.pathsep.join(map(str, files))}
    subprocess.run(
        [octave, "-qf", *paths, "solve_cases.m"], cwd=folder, env=environment, check=True
    )


def compare(file: Path, folder: Path) -> tuple[str, bool]:
    """Return a case's row of the table, and whether we solve it as MATPOWER does."""
    answer = next(folder.glob(f"{file.stem}.*.txt"), None)
    try:
        network = se.read_network(file)
    except se.InputError as error:
        return f"| {file.stem} | | | | Not read. {error} |", False
    row = f"| {file.stem} | {len(network.buses):,} |"
    began = time.perf_counter()
    try:
        state = se.power_flow(network)
    except se.NotConvergedError as error:
        return (
            f"{row} | | {'Only MATPOWER' if answer else 'Neither'} solves it. {error} |",
            not answer,
        )
    row += f" {time.perf_counter() - began:.2f} |"
    if answer is None:
        return f"{row} | MATPOWER does not solve it |", True
    numbers, kinds, vm, va = np.loadtxt(answer).T
    at = [network.index[number] for number in numbers]
    theirs = np.where(kinds == 4, 0, vm * np.exp(1j * np.radians(va)))
    gap = abs((state.vm * np.exp(1j * state.va))[at] - theirs).max()
    note = "" if "1e-08" in answer.name else "MATPOWER needs a tolerance of 1e-6"
    return f"{row} {gap:.0e} | {note} |", bool(gap < AGREEMENT)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("matpower", type=Path, help="the folder that holds data/ and lib/")
    parser.add_argument("--octave", default="octave-cli")
    parser.add_argument("--cases", nargs="+", default=["case*"], help="names or patterns in data/")
    args = parser.parse_args()
    matpower = args.matpower.resolve()
    files = {file for case in args.cases for file in (matpower / "data").glob(f"{case}.m")}
    if not files:
        parser.error(f"no such cases in {matpower / 'data'}")
    ordered, agreed = sorted(files, key=lambda file: file.stat().st_size), 0
    warnings.simplefilter("ignore", se.InputWarning)  # DC lines, which MATPOWER leaves out too
    with tempfile.TemporaryDirectory() as folder:
        run_matpower(args.octave, matpower, ordered, Path(folder))
        print("| Case | Buses | Seconds | Largest difference (pu) | Note |\n|---|---|---|---|---|")
        for file in ordered:
            row, agrees = compare(file, Path(folder))
            agreed += agrees
            print(row, flush=True)
    print(f"\n{agreed} of {len(ordered)} cases agree.")
    return int(agreed < len(ordered))


if __name__ == "__main__":
    sys.exit(main())
