"""Describe the public interface of the installed library: ``python snapshot.py > COMMIT.json``.

Run it on a release, and keep the output beside this file. `test_released.py` holds every later
version to each such file.
"""

import dataclasses
import importlib
import inspect
import json

import noisymaps as nm

PLOTS = ("basins", "certificates", "densities", "distributions", "escapes", "sketches", "spectra")
EXPORTING = (
    "noisymaps",
    "noisymaps.maps",
    "noisymaps.live",
    "noisymaps.plots",
    "noisymaps.widgets",
)
# What the chapter on the certified noise takes from the checker.
CHECKER = ("BITS", "traps", "reaches", "check_sets", "check_orbits")
NOISES = {
    "uniform": lambda: nm.Uniform(0.3),
    "uniform on three names": lambda: nm.Uniform(0.3, on=["y", "b", "a"]),
    "shared": lambda: nm.Uniform(0.3, on="b", shared=True),
    "gaussian": lambda: nm.Gaussian(0.3),
    "gaussian on three names": lambda: nm.Gaussian(0.3, on=["a", "state"]),
    "memory": lambda: nm.AR1(0.3, alpha=0.8),
}


def arguments(function):
    """Return [name, kind, default] for each argument; the default is None if there is none."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Return a class's public fields and properties, as None, and its methods' arguments."""
    found = {}
    for name, value in inspect.getmembers(kind):
        if name == "__call__" and inspect.isfunction(value) or not name.startswith("_"):
            found[name] = arguments(value) if inspect.isfunction(value) else None
    if dataclasses.is_dataclass(kind):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(kind))
    if kind is nm.Map:
        found |= dict.fromkeys(name for name in vars(nm.maps.henon()) if not name.startswith("_"))
    return found


def describe(value):
    if isinstance(value, type):
        if issubclass(value, Exception):
            return {"raises as": value.__base__.__name__}
        return {"arguments": arguments(value), "members": members(value)}
    return {"arguments": arguments(value)} if inspect.isfunction(value) else {}


def public_names():
    for name in EXPORTING:
        yield from ((name, each) for each in importlib.import_module(name).__all__)
    for name in (f"noisymaps.plots.{topic}" for topic in PLOTS):
        for each, value in vars(importlib.import_module(name)).items():
            if inspect.isfunction(value) and value.__module__ == name and each[0] != "_":
                yield name, each
    yield from (("noisymaps.certify.checker", each) for each in CHECKER)


def find(module, name):
    return getattr(importlib.import_module(module), name)


def offsets(name):
    return nm.noise_offsets(nm.maps.domenicali(), NOISES[name](), orbits=2, steps=3, seed=5)


def first_steps(name):
    """Return states so early that chaos has not yet enlarged their rounding."""
    starts, noise = [(0, 0), (1.5, 1)], NOISES[name]()
    return nm.orbits(nm.maps.domenicali(), starts, steps=1, burn_in=2, noise=noise, seed=5)


if __name__ == "__main__":
    rows = {f"{module}:{name}": describe(find(module, name)) for module, name in public_names()}
    rows |= {
        f"noise:{name}": {"offsets": offsets(name).tolist(), "states": first_steps(name).tolist()}
        for name in NOISES
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
