PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test integration lint verify crosscheck benchmarks docs clean

demo: .venv/.product
	$(BIN)/gyrostat run mission

test: .venv/.dev
	$(BIN)/pytest -q -n 2

integration: .venv/.integration
	$(BIN)/pytest -q -n 2 integration

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: .venv/.product
	$(BIN)/gyrostat verify

crosscheck: .venv/.basilisk
	$(BIN)/python -m tools.crosscheck

benchmarks: .venv/.basilisk
	$(BIN)/python -m tools.benchmarks

docs: .venv/.dev
	$(BIN)/python -m tools.reference
	$(BIN)/python -m tools.fault_table
	$(BIN)/python -m tools.figures

clean:
	rm -rf .venv

# Python 3.11 puts setuptools in every venv. Nothing here uses it, and it takes 10 MB.
$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Gyrostat needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@$(BIN)/pip uninstall --quiet --quiet --yes setuptools

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.product

.venv/.basilisk: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[basilisk]'
	@touch $@

.venv/.integration: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev,integration]'
	@touch $@ .venv/.dev .venv/.basilisk .venv/.product
