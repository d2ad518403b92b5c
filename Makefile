# Everything is installed into .venv, as a compiled wheel that is rebuilt when a source changes.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -P -m pip --quiet --disable-pip-version-check
# Python caches the bytecode of what is used, which is far less than pip would compile.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 4 --dist worksteal
HOT_PATH_SLICE := allocation fans framing guidance log math observer plant safety
INTERPRETED = PYTHONPATH="$(CURDIR)" $(PYTEST) -m "not long" $(foreach name,$(1),$(shell find tests -name test_$(name).py))
# A wheel that was built with no compiler is built again once there is one.
COMPILER := .venv/with-$(if $(shell command -v cc),a,no)-compiler
SOURCES := $(COMPILER) pyproject.toml setup.py core_edits.py \
	$(shell find flightsw firmware_bridge sim_plant configs -type f -not -path '*/__pycache__/*')

.PHONY: demo test pytest interpreted lint docs bench faults builds harsh layouts sketches clean

demo: .venv/installed
	$(BIN)/flightsw run wheel-table

# The system's packages come first, since one of them is the compiler. The last line names any skips.
test:
	@$(PYTHON) tests/system_tools.py install
	@$(MAKE) --no-print-directory pytest; status=$$?; $(PYTHON) tests/system_tools.py report; exit $$status

# First the installed wheel, then a slice of the hot path's own tests on the source, interpreted.
# Many tests only wait on the clock, so there are more workers than cores.
pytest: .venv/installed .venv/dev-tools
	$(BIN)/flightsw --version
	$(PYTEST)
	$(call INTERPRETED,$(HOT_PATH_SLICE))

# All of the hot path's own tests, interpreted. `make test` runs the quick ones.
interpreted: .venv/installed .venv/dev-tools
	$(call INTERPRETED,$(HOT_PATH_SLICE) laws pacer serial thrusters)

lint: .venv/dev-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The reference pages, from the code.
docs: .venv/installed
	$(BIN)/python docs/generate.py

bench: .venv/installed
	$(PIP) install "$$(echo .venv/wheel/*.whl)[bench,dev]"
	$(BIN)/python benchmarks/run.py $(ONLY)

# The whole random-fault campaign. `make test` flies a slice of it.
faults: .venv/installed .venv/dev-tools
	$(BIN)/python tests/random_faults.py 20000
	$(BIN)/python tests/random_faults.py 2000 --healthy

# 200 random builds of each of the students' wheel rigs. `make test` flies a slice of them.
builds: .venv/installed .venv/dev-tools
	$(BIN)/python tests/random_builds.py 200

# Identification on plants that are like its model, then unlike it, with a gyro and without.
harsh: .venv/installed .venv/dev-tools
	$(BIN)/python tests/random_tables.py 20
	$(BIN)/python tests/random_harsh.py 100
	$(BIN)/python tests/random_harsh.py 100 --no-gyro

# The fans' allocation against SciPy's solvers.
layouts: .venv/installed .venv/dev-tools
	$(BIN)/python tests/random_layouts.py 500

# Every shipped rig's sketch, built for every board that it fits. `make test` builds some.
sketches: .venv/installed .venv/dev-tools
	$(BIN)/python tests/all_sketches.py

clean:
	rm -rf .venv *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "flightsw needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(COMPILER): | $(BIN)/pip
	@touch $@

# The build's packages go into .venv itself, since the flight needs most of them too.
REQUIRED = $(BIN)/python -c 'import tomllib; t = tomllib.load(open("pyproject.toml", "rb")); print(*$(1), sep="\n")' > $@.txt
INSTALL_REQUIRED = $(PIP) install --no-compile -r $@.txt && touch $@

.venv/build-tools: pyproject.toml | $(BIN)/pip
	@$(call REQUIRED,t["build-system"]["requires"])
	$(INSTALL_REQUIRED)

.venv/packages: .venv/build-tools
	@$(call REQUIRED,t["project"]["dependencies"])
	$(INSTALL_REQUIRED)

.venv/dev-tools: .venv/packages
	@$(call REQUIRED,t["project"]["optional-dependencies"]["dev"])
	$(INSTALL_REQUIRED)

.venv/compiled: $(SOURCES) .venv/build-tools
	@echo "Compiling flightsw. This takes under a minute."
	rm -rf .venv/wheel
	$(PIP) wheel --no-deps --no-build-isolation --wheel-dir .venv/wheel .
	touch $@

# The other packages are installed while mypyc leaves a core free.
.venv/installed: $(SOURCES)
	@$(MAKE) --no-print-directory -j2 .venv/compiled .venv/packages
	$(PIP) install --no-deps --no-compile --force-reinstall .venv/wheel/*.whl
	touch $@
