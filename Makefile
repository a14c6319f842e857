PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types bench sweep

demo: .venv/installed
	$(BIN)/creditpde price examples/risky_seller.toml

test: .venv/installed
	$(BIN)/pytest -q -n 2

lint: .venv/installed types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo

types: .venv/installed
	$(BIN)/mypy -p creditpde

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ONLY)

sweep: .venv/installed
	$(BIN)/python -m benchmarks.error_sweep

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
