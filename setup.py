"""Compiles the hot path with mypyc when a wheel is built and a C compiler works.

Only a wheel is ever compiled, and in a fresh temporary folder, so no binary lands beside the
source where it could shadow an edit.
"""

import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from os import cpu_count, environ
from pathlib import Path

from setuptools import find_packages, setup

# The folders whose code runs in every tick, and the types that pass through them.
HOT_PATH = [
    *(f"flightsw/{name}.py" for name in ("hal", "state", "vehicle")),
    *(f"flightsw/{folder}/**/*.py" for folder in ("flight", "laws", "math", "parts", "scoring")),
    "flightsw/runtime/loop/*.py",
    "flightsw/log/writing/*.py",
    "firmware_bridge/links/*.py",
    "firmware_bridge/drivers/bridge/*.py",
    *(f"sim_plant/{folder}/*.py" for folder in ("parts", "physics", "wire")),
]
# mypyc cannot compile msgspec's structures, and gains nothing on code that runs once.
COLD = re.compile(r"^(from|import) msgspec|\((Part|Table), frozen|^# Set-up only", re.MULTILINE)

# The calls that mypyc makes for each item of a list, with their usual case put in line.
IN_LINE = "__attribute__((always_inline)) inline "
SHORT_CUTS = f"""
static {IN_LINE}double as_double(PyObject *x) {{
    return likely(PyFloat_CheckExact(x)) ? PyFloat_AS_DOUBLE(x) : PyFloat_AsDouble(x);
}}
static {IN_LINE}bool is_within(PyObject *list, CPyTagged i) {{
    return likely(CPyTagged_CheckShort(i) && i >> 1 < (size_t)PyList_GET_SIZE(list));
}}
static {IN_LINE}PyObject *list_item(PyObject *list, CPyTagged i) {{
    return is_within(list, i) ? Py_NewRef(PyList_GET_ITEM(list, i >> 1)) : CPyList_GetItem(list, i);
}}
static {IN_LINE}PyObject *borrowed_item(PyObject *list, CPyTagged i) {{
    return is_within(list, i) ? PyList_GET_ITEM(list, i >> 1) : CPyList_GetItemBorrow(list, i);
}}
static {IN_LINE}bool is_a(PyObject *x, PyTypeObject *type) {{
    return likely(Py_TYPE(x) == type || Py_TYPE(x)->tp_base == type) || PyObject_TypeCheck(x, type);
}}
// A float that only the list holds is overwritten, since nothing else could see the change.
static {IN_LINE}bool set_double(PyObject *list, CPyTagged i, double x) {{
    PyObject *item = is_within(list, i) ? PyList_GET_ITEM(list, i >> 1) : NULL;
    if (item && PyFloat_CheckExact(item) && Py_REFCNT(item) == 1) {{
        ((PyFloatObject *)item)->ob_fval = x;
        return true;
    }}
    item = PyFloat_FromDouble(x);
    return item && CPyList_SetItem(list, i, item);
}}
"""
SMALL = "add|add_scaled|apply|clamp|conjugate|cross|dot|inner|multiply|negate|norm|relative"
SMALL += "|rotate|scale|sub|times|unrotate|vector_part"
# Edits to the C that mypyc writes. The first mends a bug, and the rest only save time.
EDITS = {
    # mypyc 2.5 takes every Final tuple of floats for unset.
    r" && PyErr_Occurred\(\)(?=\)\) goto \w+;\n *PyErr_SetString\(PyExc_NameError)": "",
    # Imports and attributes' accessors are a third of the code, and need no optimising.
    r"^(?=\S.*(__top_level__|_[gs]et_\w+)\(.*\)\s*\{$)": '__attribute__((optimize("O0"))) ',
    rf"^(?=\S+ CPyDef_(vector|quaternion)___({SMALL})\(.*\{{$)": IN_LINE,
    r"= PyFloat_AsDouble\((?=cpy_r_)": "= as_double(",
    r"= CPyList_GetItem(Short)?\(": "= list_item(",
    r"= CPyList_GetItemBorrow\(": "= borrowed_item(",
    r"(\w+) = PyFloat_FromDouble\((\S+)\);\n *(\w+) = CPyList_SetItem\((\w+, \w+), \1\);": (
        r"\3 = set_double(\4, \2);"
    ),
    r"PyObject_TypeCheck\((?=cpy_r_)": "is_a(",
    r'^#include "__native_internal_\w+\.h"$': r"\g<0>" + SHORT_CUTS,
}


def edit_c(path):
    text = path.read_text(encoding="utf-8")
    for pattern, replacement in EDITS.items():
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    path.write_text(text, encoding="utf-8")


def is_hot(path):
    return path.name != "__init__.py" and not COLD.search(path.read_text(encoding="utf-8"))


def compiler_works():
    compiler = shlex.split(environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    probe = [*compiler, "-I", sysconfig.get_path("include"), "-fsyntax-only", "-x", "c", "-"]
    try:
        subprocess.run(probe, input=b"#include <Python.h>\n", capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        print("No working C compiler or no Python.h: flightsw will run interpreted.")
        return False
    return True


def compile_hot_path(scratch):
    from mypyc.build import mypycify

    found = (path for glob in HOT_PATH for path in Path().glob(glob))
    paths = sorted(str(path) for path in found if is_hot(path))
    flags = ["--config-file=", "--ignore-missing-imports", f"--cache-dir={scratch}/mypy"]
    extensions = mypycify(
        [*flags, *paths],
        opt_level="2",
        debug_level="0",
        group_name="flightsw.hot_path",
        target_dir=f"{scratch}/c",
    )
    edit_c(Path(extensions[0].sources[0]))
    for extension in extensions:
        # Without fused multiply-add, compiled and interpreted code agree to the last bit.
        exact = ["-ffp-contract=off", "-Wno-error"]
        # Looking for warnings in so long a file takes more time than compiling it.
        quick = ["-fno-semantic-interposition", "-fno-plt", "-Wno-all", "-w"]
        extension.extra_compile_args = [*extension.extra_compile_args, *exact, *quick]
    return extensions


with tempfile.TemporaryDirectory() as scratch:
    compiling = "bdist_wheel" in sys.argv and compiler_works()
    code = find_packages(include=["flightsw*", "firmware_bridge*", "sim_plant*"])
    setup(
        packages=[*code, "flightsw.configs", "flightsw.configs.papers"],
        package_dir={"flightsw.configs": "configs"},
        package_data={"": ["*.toml", "py.typed"], "firmware_bridge": ["firmware/*/*"]},
        include_package_data=False,
        ext_modules=compile_hot_path(scratch) if compiling else [],
        options={"build": {"build_base": f"{scratch}/build", "parallel": cpu_count()}},
    )
