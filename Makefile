PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)
DEMO_SECONDS ?= 300

# An editable install copies these, so a change to one of them means installing again.
BUILD_INPUTS := pyproject.toml setup.py CMakeLists.txt package.xml requirements-build.txt \
	$(wildcard msg/* srv/* scripts/* launch/*.py config/*.*)

# The ROS wheels in the venv must not meet a sourced ROS install, or another venv's libraries.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH PYTHONPATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_DISTRO
unexport LD_LIBRARY_PATH RMW_IMPLEMENTATION ROS_DISTRO
endif

ifeq ($(shell uname -sm),Linux x86_64)
RUN_ITCS = launch decentralized duration:=$(DEMO_SECONDS) out:=$(DEMO)/decentralized
else
RUN_ITCS = run --duration $(DEMO_SECONDS) --out $(DEMO)/decentralized
endif

.PHONY: run test test-solving test-others lint docs

run: $(VENV)/.installed
	$(BIN)/traffic-milp $(RUN_ITCS)
	$(BIN)/traffic-milp run --controller actuated --duration $(DEMO_SECONDS) --out $(DEMO)/actuated
	$(BIN)/traffic-milp report $(DEMO)/decentralized $(DEMO)/actuated --out $(DEMO)/report.html

GRAPH_TESTS := test/ros test/testbed
# These are among the graph's tests, but no clock hurries them.
LOCKSTEP_TESTS := $(addprefix test/ros/test_graph_,lockstep.py prices.py timing_sheets.py)
DRIVER_TESTS := $(wildcard test/testbed/test_outside_*.py)
SOLVING_TESTS := test/formulations test/study
# These need no compiled code. While they run, the solving tests fill Numba's cache for both halves.
FIRST_TESTS := test/field test/importing test/settings $(filter-out %_in_traffic.py,$(DRIVER_TESTS))
OTHER_TESTS := $(filter-out $(FIRST_TESTS) $(SOLVING_TESTS) $(GRAPH_TESTS),$(DRIVER_TESTS) $(sort \
	$(patsubst %/,%,$(dir $(wildcard test/*/test_*.py))))) $(wildcard test/test_*.py)

ifneq ($(shell uname -sm),Linux x86_64)
LOCKSTEP_TESTS :=
endif

# The rest of the graph's tests keep real time, so they get both cores to themselves.
# Under PYTHONDONTWRITEBYTECODE, each of some 200 processes would compile the package anew.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q traffic_milp
	$(MAKE) --no-print-directory --jobs=2 --keep-going --output-sync test-solving test-others
	$(BIN)/pytest $(GRAPH_TESTS) $(addprefix --ignore=,$(LOCKSTEP_TESTS) $(DRIVER_TESTS))

test-solving: $(VENV)/.installed-dev
	$(BIN)/pytest $(SOLVING_TESTS) $(LOCKSTEP_TESTS)

test-others: $(VENV)/.installed-dev
	$(BIN)/pytest $(FIRST_TESTS) $(OTHER_TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python -m traffic_milp.settings.page > docs/settings.md

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' || \
		{ echo "traffic_milp needs Python 3.10 to 3.13: try make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -m venv $(VENV) || \
		{ echo "Python cannot make a venv: install python3-venv (Debian, Ubuntu)."; exit 1; }

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing into $(VENV). Building the ROS messages takes a few minutes, once."
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

# sumo-rl is wanted for the RESCO scenarios in its wheel, and as a benchmark's yardstick.
$(VENV)/.installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps sumo-rl==1.4.5
	@touch $@ $(VENV)/.installed
