"""Runs the named benchmarks, or all of them, and prints a Markdown table."""

import argparse
import os
import sys
import warnings
from importlib import import_module

# Before NumPy loads, and through the environment, so that it holds in every process we start.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

ENTRIES = {
    "d55": "sweeps",
    "many_points": "sweeps",
    "few_points": "sweeps",
    "scaling": "sweeps",
    "optomechanics_map": "maps",
    "transmon_map": "maps",
    "map_scaling": "maps",
    "single_atom_laser": "maps",
    "phonon_moments": "maps",
    "d120": "large",
    "spins": "large",
    "doppler4": "averages",
    "doppler16": "averages",
    "doppler_map": "averages",
    "one_beam": "structure",
    "tilted_beams": "structure",
    "modulated": "periodic",
    "driven_boson": "periodic",
    "derivative": "readers",
    "spectrum": "readers",
    "delayed_g2": "observables",
    "noise_spectrum": "observables",
    "wigner_map": "observables",
    "transfer": "observables",
    "kerr_gap": "gap",
    "superradiant_laser": "spaces",
    "excitation_chain": "spaces",
    "weak_probe": "atoms",
    "vapour_fit": "atoms",
    "rydberg_eit": "atoms",
    "saturated_absorption": "atoms",
    "rabi_baths": "baths",
    "responses": "responses",
    "averaged_noise": "responses",
    "fit": "responses",
    "long_scan": "scans",
    "jobs": "shell",
    "startup": "shell",
    "memory_estimate": "forecasts",
    "time_estimate": "forecasts",
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(ENTRIES))
    parser.add_argument(
        "--size",
        nargs=2,
        type=int,
        metavar=("MIRROR", "CAVITY"),
        help="time the optomechanical sweep with these numbers of Fock states",
    )
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in ENTRIES]:
        parser.error(f"no benchmark is called {unknown[0]}; choose from {', '.join(ENTRIES)}")

    from benchmarks.figures import HEADER, Unequal
    from benchmarks.measure import CUT_WARNING
    from steadysweep.bench.machine import machine

    warnings.filterwarnings("ignore", CUT_WARNING)
    runs = [(name, ENTRIES[name], ()) for name in given.names or ([] if given.size else ENTRIES)]
    runs += [("size", "large", given.size)] if given.size else []
    print("; ".join(f"{key} {value}" for key, value in machine().items()), end="\n\n")
    print(HEADER, flush=True)
    code = 0
    for name, module, arguments in runs:
        try:
            for figure in getattr(import_module(f"benchmarks.{module}"), name)(*arguments):
                print(figure.row(name), flush=True)
        except ModuleNotFoundError as error:
            print(f"{name}: needs {error.name}, from the `bench` extra", file=sys.stderr)
            code = 1
        except Unequal as error:
            print(f"{name}: {error}", file=sys.stderr)
            code = 1
    return code


if __name__ == "__main__":
    sys.exit(main())
