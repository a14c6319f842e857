PYTHON ?= python3
BIN := .venv/bin
OLDEST := build/oldest
RELEASE := 21c638d

.PHONY: demo docs test lint types oldest bench sweep keys

demo: .venv/installed
	$(BIN)/creditpde price examples/risky_seller.toml

test: .venv/installed
	$(BIN)/pytest -q -n 2

# Any warning fails it, such as a broken link or a page that the README's table leaves out.
docs: .venv/installed
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --doctree-dir build/doctrees docs build/docs

lint: .venv/installed types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo

# The manual's tables of job keys, from the code.
keys: .venv/installed
	$(BIN)/python -m tests.key_tables

types: .venv/installed
	$(BIN)/mypy -p creditpde

# The tests, with each dependency at the lowest version that pyproject.toml allows. ONLY picks folders of tests.
oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	sed -n 's/.*"\([A-Za-z][A-Za-z-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > $(OLDEST)/lowest.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/lowest.txt --editable '.[dev]'
	$(OLDEST)/bin/creditpde --help > /dev/null
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/numba $(OLDEST)/bin/pytest -q $(ONLY)

bench: .venv/installed build/release
	$(BIN)/python -m benchmarks $(ONLY)

sweep: .venv/installed
	$(BIN)/python -m benchmarks.error_sweep
	$(BIN)/python -m benchmarks.engine_sweep

# The last release, for benchmarks/release.py. It shares the checkout's libraries.
build/release: | .venv/installed
	$(BIN)/python -m pip install --quiet --no-deps --target $@ git+file://$(CURDIR)@$(RELEASE)

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
