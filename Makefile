PYTHON ?= python3
# `keys` and `gamepad` need a C compiler on Linux, so only CI adds them.
EXTRAS ?= dev,xgboost,lsl

BIN := .venv/bin
PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal
comma := ,
FOR_USE := .venv/installed
FOR_TESTS := .venv/installed-$(subst $(comma),-,$(EXTRAS))

# These files must have full branch coverage, from these tests alone.
COVERED := */safety/gate.py,*/safety/range_guard/*,*/safety/clench.py,*/safety/motors.py,*/safety/last_check.py
COVERED := $(COVERED),*/live/questions.py,*/live/life_cycle.py,*/console/service.py
COVERING := $(addprefix tests/edge/safety/test_,gate.py resuming.py clench.py motors.py last_check.py) \
	$(addprefix tests/edge/safety/test_,range_guard.py gaps.py tight_spots.py) \
	tests/edge/live/test_prompted_timing.py \
	$(addprefix tests/edge/,live/test_prompted_alone.py live/test_life_cycle_alone.py console/test_service_alone.py)

.PHONY: demo install quick test test-lowest mutants lint docs

demo: $(FOR_USE)
	$(BIN)/mupilot demo

install: $(FOR_USE)

quick: $(FOR_TESTS)
	$(BIN)/pytest $(PARALLEL) -q -m 'not slow'

test: $(FOR_TESTS)
	$(BIN)/coverage run --branch --include '$(COVERED)' \
		-m pytest -q $(COVERING)
	$(BIN)/coverage report --fail-under 100
	$(BIN)/pytest $(PARALLEL) $(addprefix --ignore ,$(COVERING))

# The same tests, with the oldest version of each dependency that pyproject.toml allows.
test-lowest: $(FOR_TESTS)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip compile --quiet pyproject.toml --resolution lowest-direct --only-binary :all: > .venv-lowest/lowest.txt
	$(BIN)/uv pip install --quiet --python .venv-lowest --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/kernels .venv-lowest/bin/pytest $(PARALLEL) -W ignore::DeprecationWarning

mutants: $(FOR_TESTS)
	$(BIN)/python tests/mutants/run.py

lint: $(FOR_TESTS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Any warning fails the build, and a broken link is one.
docs: $(FOR_TESTS)
	$(BIN)/python -m docs.generator
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs site

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'mupilot needs Python 3.11 or newer: try make PYTHON=python3.12'; exit 2; }
	$(PYTHON) -m venv .venv

$(FOR_USE): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(FOR_TESTS): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@ $(FOR_USE)
