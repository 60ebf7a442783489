"""Race the library against its peers, and print the results as Markdown tables."""

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

os.environ["NOISYMAPS_PROGRESS"] = "0"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the rivals already have a thread on each core
sys.path.append(str(Path(__file__).parents[1]))  # for the exact rates, which the tests share

import coverage_table
import every_map
import growth
import numba
import numpy as np
import peak
import sliders
from races import RACES
from timing import ratio

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
PARTS = [*RACES, "maps", "sites", "peak", "growth", "live", "coverage"]


def table(headings, rows):
    for row in (headings, ["---"] * len(headings)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
    print()


def processor():
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--rounds", type=int, default=5, help="timed runs of each contender")
    parser.add_argument("--seeds", type=int, default=20, help="runs in each row of coverage")
    parser.add_argument("--gpu", action="store_true", help="run the library on the GPU")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {', '.join(sorted(unknown))}; use {', '.join(PARTS)}")
    if options.rounds < 1:
        parser.error(f"--rounds must be at least 1; got {options.rounds}")
    parts = options.parts or ([*RACES, "maps"] if options.gpu else PARTS)
    backend, rounds = "cuda" if options.gpu else "cpu", options.rounds

    print(
        f"{processor()}, {numba.get_num_threads()} threads, vectors of {peak.WIDTH} float64; "
        f"numba {numba.__version__}, NumPy {np.__version__}; backend {backend}; {rounds} rounds\n"
    )
    results = (row for name in parts if name in RACES for row in RACES[name](backend, rounds))
    if set(parts) & set(RACES):
        table(
            ["Work", "Against", "Speed ratio (range)", "Library, steps or points a second"],
            (
                (work, rival.name, ratio(ours, rival), f"{np.median(ours.rates):.2g}")
                for work, ours, rival in results
            ),
        )
    if "maps" in parts:
        headings = ["Map", "Many orbits", "One orbit", "Two orbits", "First result"]
        table(headings, every_map.rows(backend, rounds))
    if "sites" in parts:
        table(["Exponents", *map(str, every_map.SITES)], every_map.by_sites(rounds))
    if "peak" in parts:
        print(peak.share_of_peak(rounds), end="\n\n")
    if "growth" in parts:
        times = ["Time, 10× orbits", "Time, 10× steps"]
        table(["Work", *times, "Memory", "10× orbits", "10× steps"], growth.rows(rounds))
    if "live" in parts:
        table(sliders.HEADINGS, sliders.rows(rounds))
    if "coverage" in parts:
        headings = ["Map", "Kicks", "Exact rate", "Method", "Intervals that cover"]
        table([*headings, "Mean rate / exact", "Half-width"], coverage_table.rows(options.seeds))
    if peak.WIDTH == 8 and not options.gpu and not options.parts:
        print("Again, with numba held to AVX2. NumPy and JAX are not held.\n", flush=True)
        command = [sys.executable, __file__, *RACES, "maps", "peak", f"--rounds={rounds}"]
        subprocess.run(command, env=os.environ | AVX2, check=True)


if __name__ == "__main__":
    main()
