PYTHON ?= python3
BIN := .venv/bin
TREE ?= build/tree

.PHONY: demo test lint types bench sweep

demo: .venv/installed
	$(BIN)/creditpde price examples/risky_seller.toml

test: .venv/installed
	$(BIN)/pytest -q -n 2

lint: .venv/installed types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd $(TREE) && $(abspath $(BIN))/lint-imports --no-logo $(CURDIR)/pyproject.toml

# mypy and import-linter cannot follow an editable install's folder mapping, so they read a copy laid out as the wheel is.
types: .venv/installed
	rm -rf $(TREE)/creditpde && mkdir -p $(TREE)
	cp -pR credit $(TREE)/creditpde && cp -pR grids pde transforms $(TREE)/creditpde/
	cd $(TREE) && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml -p creditpde

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ONLY)

sweep: .venv/installed
	$(BIN)/python -m benchmarks.error_sweep

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
