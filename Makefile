PYTHON ?= python3
# `keys` and `gamepad` need a C compiler on Linux, so only CI adds them.
EXTRAS ?= dev,xgboost

BIN := .venv/bin
comma := ,
FOR_USE := .venv/installed
FOR_TESTS := .venv/installed-$(subst $(comma),-,$(EXTRAS))

.PHONY: demo install test lint

demo: $(FOR_USE)
	$(BIN)/mupilot demo

install: $(FOR_USE)

test: $(FOR_TESTS)
	$(BIN)/coverage run --branch --include '*/safety/gate.py' -m pytest -q tests/edge/safety/test_gate.py
	$(BIN)/coverage report --fail-under 100
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(FOR_TESTS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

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
