"""Edits the C that mypyc writes, and cuts it into pieces that compile side by side.

No edit changes a result: the tests hold compiled and interpreted code to the same bits.
"""

import re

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
static {IN_LINE}double root(double x) {{
    return likely(x >= 0.0) ? __builtin_sqrt(x) : CPyFloat_Sqrt(x);
}}
static {IN_LINE}CPyTagged clock_ns(void) {{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return CPyTagged_FromInt64(now.tv_sec * 1000000000LL + now.tv_nsec);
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
# Small functions on vectors, none of which can raise. Every piece gets its own copy to put in line.
SMALL = "add|add_scaled|apply|clamp|conjugate|cross|dot|inner|multiply|negate|norm|relative"
SMALL += "|canonical|rotate|scale|sub|times|unrotate|vector_part"
SMALL = rf"CPyDef_(?:vector|quaternion)___(?:{SMALL})\b"
EDITS = {
    # mypyc takes −113 for a sign that an error may have come, and tests every float for it.
    rf"(= {SMALL}\(.*\n(?: *CPy_\w+\(.*\n)*(?: *\w+ = \w+\.f0;\n)? *\w+ = )\w+ == -113\.0;": (
        r"\g<1>0;"
    ),
    # mypyc 2.5 takes every Final tuple of floats for unset. The other edits only save time.
    r" && PyErr_Occurred\(\)(?=\)\) goto \w+;\n *PyErr_SetString\(PyExc_NameError)": "",
    r"= CPyStatic_vector___ZERO;": "= (tuple_T3FFF){0.0, 0.0, 0.0};",
    r"= PyFloat_AsDouble\((?=cpy_r_)": "= as_double(",
    r"= CPyList_GetItem(Short)?\(": "= list_item(",
    r"= CPyList_GetItemBorrow\(": "= borrowed_item(",
    r"\n +(\w+) = PyFloat_FromDouble\((\S+)\);\n *(\w+) = CPyList_SetItem\((\w+, \w+), \1\);": (
        r"\n\3 = set_double(\4, \2);"
    ),
    r"= CPyFloat_Sqrt\(": "= root(",
    r"= CPyDef_clock___now_ns\(\)": "= clock_ns()",
    r"PyObject_TypeCheck\((?=cpy_r_)": "is_a(",
}

FUNCTION = re.compile(r"\n\w+ \*?(CPy(?:Def|Py)_\w+___\w+)\(.*\) \{\n(?s:.*?)\n\}(?=\n)")
NEEDS_TABLES = re.compile("__top_level__|__mypyc")  # which are private to the first piece
BUILT_IN_FLIGHT = re.compile("___(Ramp|Reading|Sample|State|Tracking|Variable|Window)___")
HEADERS = """#include "__native_hot_path.h"
#include "__native_internal_hot_path.h"
#include <byteswriter_extra_ops.h>
#include <strings/librt_strings_api.h>
#include <vecs/librt_vecs_api.h>
"""


def cut_up(text, count):
    """Gives mypyc's library, the pieces that run only at set-up, and `count` of the rest."""
    library, _, text = text.partition('#include "__native_hot_path.h"')
    for pattern, replacement in EDITS.items():
        text = re.sub(pattern, replacement, text)
    small, hot, cold = [], [], []

    def sort(match):
        name, code = match[1], match[0]
        if re.match(SMALL, name):
            small.append(code.lstrip() + "\n")
        elif not NEEDS_TABLES.search(name):
            (cold if _is_cold(name) else hot).append(code)
            return ""
        return code

    rest = FUNCTION.sub(sort, text)
    cold = [HEADERS + SHORT_CUTS + each for each in (rest, "".join(cold))]
    declared = [f"static {IN_LINE}{code.partition(' {')[0]};\n" for code in small]
    in_line = "".join([*declared, *(f"static {IN_LINE}{code}" for code in small)])
    share, pieces = sum(map(len, hot)) / count, [""]
    for code in hot:
        if len(pieces[-1]) > share:
            pieces.append("")
        pieces[-1] += code
    hot = [HEADERS + SHORT_CUTS + re.sub(SMALL, r"own_\g<0>", in_line + each) for each in pieces]
    return library, cold, hot


def _is_cold(name):
    is_set_up = "__init__" in name and not BUILT_IN_FLIGHT.search(name)
    return is_set_up or name.startswith("CPyPy")  # a wrapper for interpreted callers


def shims(modules):
    """The C of a few files that between them can start every module, each with those modules.

    mypyc would have one compiled for each. Only modules of the same last name cannot share one.
    """
    groups = []
    for module in modules:
        name = module.rpartition(".")[2]
        group = next((group for group in groups if name not in group), None)
        if group is None:
            groups.append(group := {})
        group[name] = module
    return [(_shim(group), list(group.values())) for group in groups]


def _shim(group):
    start = 'PyMODINIT_FUNC PyInit_{}(void) {{ return START("init_{}"); }}'
    starts = [start.format(name, module.replace(".", "___")) for name, module in group.items()]
    return SHIM + "\n".join(starts)


SHIM = """#include <Python.h>
#define CORE "flightsw.hot_path__mypyc"
#define START(key) start(key, CORE "." key)
static PyObject *start(const char *key, const char *full_name) {
    PyObject *core = PyImport_ImportModule(CORE);
    PyObject *capsule = core ? PyObject_GetAttrString(core, key) : NULL;
    void *init = capsule ? PyCapsule_GetPointer(capsule, full_name) : NULL;
    Py_XDECREF(capsule);
    Py_XDECREF(core);
    return init ? ((PyObject *(*)(void))init)() : NULL;
}
"""
