"""Every public function has an example in its docstring, and the example does what it says."""

import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest

import noisymaps as nm
from noisymaps import live, plots, widgets

NAMESPACE = {"nm": nm, "np": np, "live": live, "plots": plots, "widgets": widgets}


def documented():
    """Yield the public functions and methods, and the classes that have an example."""
    for module in (nm, nm.maps, live, plots, widgets):
        for value in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(value) or inspect.isclass(value) and ">>>" in value.__doc__:
                yield value
            if inspect.isclass(value):
                public = (each for name, each in vars(value).items() if name[0] != "_")
                yield from filter(inspect.isfunction, public)


@pytest.mark.parametrize("value", list(documented()), ids=lambda value: value.__qualname__)
def test_the_example(value):
    example = doctest.DocTestParser().get_doctest(value.__doc__, NAMESPACE, value.__name__, "", 0)
    with plt.rc_context():
        failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    plt.close("all")
    assert tried and not failed
