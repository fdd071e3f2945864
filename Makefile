PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint validate nights bench install

demo: .venv/installed
	$(BIN)/sonocal demo --store runs

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/installed
	$(BIN)/python benchmarks/published.py
	$(BIN)/python benchmarks/pulses.py
	$(BIN)/python benchmarks/validate.py

nights: .venv/installed
	$(BIN)/python benchmarks/nights.py

bench: .venv/installed-bench
	$(BIN)/python benchmarks/bench.py $(ROWS)

install: .venv/installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@

.venv/installed-bench: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[bench]"
	touch $@
