"""The compiled loops are built, kept current, and given only what they can safely read."""

import ctypes
import re
import shutil
import sys

import numpy as np
import pytest
from drivers.test_rule import random_plant

import compiler
from peakshare.solver.common.errors import InstallationError
from peakshare.solver.compiled import recipe
from peakshare.solver.compiled.arguments import Pointer, Struct, floats, indices, output
from peakshare.solver.compiled.library import library
from peakshare.solver.model.tariff import DemandCharge, Tariff
from peakshare.solver.operation.controller.dispatch import dispatch
from peakshare.solver.operation.rates import Rates
from tariff_cases import battery, synthetic_year


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """The library in a copy of its folder, which the loader takes for the real one."""
    folder = shutil.copytree(recipe.FOLDER, tmp_path / "compiled")
    monkeypatch.setattr(recipe, "FOLDER", folder)
    return folder / recipe.library_name(sys.platform)


def load():
    return library.__wrapped__()


def test_a_missing_library_names_the_cure(copy):
    copy.unlink()
    with pytest.raises(InstallationError, match=r"are missing.*bootstrap\.py"):
        load()


@pytest.mark.parametrize("name", ["rule.c", "loops.h"])
def test_a_library_from_other_source_names_the_cure(copy, name):
    assert recipe.is_current(copy)
    with copy.with_name(name).open("a") as source:
        source.write("\n")
    with pytest.raises(InstallationError, match=r"other source.*bootstrap\.py"):
        load()


def test_a_damaged_library_names_the_cure(copy):
    copy.write_text(recipe.stamp())
    with pytest.raises(InstallationError, match=r"cannot be loaded.*Delete"):
        load()


def test_a_frozen_application_needs_no_sources(copy):
    for source in recipe.sources():
        source.unlink()
    assert recipe.is_current(copy)


def test_zig_is_asked_for_where_no_compiler_works(tmp_path, monkeypatch):
    stub = tmp_path / "cc"
    stub.write_text("#!/bin/sh\nexit 1\n")
    stub.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(compiler, "_system_compiler", compiler._system_compiler.__wrapped__)
    assert compiler.needs_zig(compiler.own_platform())


def test_an_input_of_another_type_or_layout_is_converted():
    pointer = floats(np.arange(6, dtype=np.int32).reshape(2, 3).T, 3, 2)
    seen = (ctypes.c_double * 6).from_address(pointer._as_parameter_.value)
    assert list(seen) == [0, 3, 1, 4, 2, 5]


@pytest.mark.parametrize(
    "check",
    [
        lambda: floats(np.zeros(3), 4),
        lambda: floats(np.zeros((2, 3)), 3, 2),
        lambda: indices([0, 3], 2, below=3),
        lambda: indices([-1, 0], 2, below=3),
        lambda: indices([0.5], 1, below=3),
        lambda: output(np.zeros(4)[::2], 2),
        lambda: output(np.zeros(2, np.float32), 2),
        lambda: output(np.frombuffer(bytes(16)), 2),
    ],
)
def test_an_array_that_c_would_misread_is_refused(check):
    with pytest.raises((TypeError, ValueError)):
        check()


def declared_structs():
    """The fields of each struct in the C, with the kind of value that Python must give."""
    text = re.sub(r"/\*.*?\*/", "", "".join(x.read_text() for x in recipe.sources()), flags=re.S)
    for body in re.findall(r"typedef struct \{([^{}]*)\}", text):
        fields = []
        for kind, names in re.findall(r"(?:const )?(\w+) ([^;]+);", body):
            for name in names.split(","):
                target = kind if kind in ("bool", "double", "int64_t") else "struct"
                fields.append((re.findall(r"\w+", name)[-1], f"{target}*" if "*" in name else kind))
        yield tuple(fields)


def kind_of(value):
    if isinstance(value, Pointer):
        return {"b": "bool*", "f": "double*", "i": "int64_t*"}[value._array.dtype.kind]
    return {Struct: "struct*", ctypes.c_double: "double", ctypes.c_int64: "int64_t"}[type(value)]


def test_python_lays_out_each_struct_as_c_declares_it(monkeypatch):
    made, make = set(), Struct.__init__

    def note(self, **fields):
        if fields and "item_0" not in fields:
            made.add(tuple((name, kind_of(value)) for name, value in fields.items()))
        make(self, **fields)

    monkeypatch.setattr(Struct, "__init__", note)
    random_plant(0, "equal")[0].trace(0.0)
    dispatch(Rates(Tariff(demand=(DemandCharge(rate=9),)), synthetic_year()), battery(20), 40)
    assert len(made) == 11
    assert made <= set(declared_structs())
