PYTHON ?= python3
BIN := .venv/bin
CASE ?=
KERNEL_TESTS := tests/specs tests/agents tests/fleet/test_promises.py tests/fleet/test_central.py \
	tests/fleet/service/test_engine.py tests/fleet/studies/balancing tests/fleet/studies/sizing

.PHONY: install demo test test-bounds install-long test-long lint bench

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q agents fleet specs
	@echo "Compiling the kernels, once."
	$(BIN)/python -m agents.hosting.precompile
	touch $@

demo: install
	$(BIN)/fleet demo --out demo --force

# Tests of servers and clusters spend much of their time waiting, so two cores take three workers.
test: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal

# The kernels are compiled a second time, so that an index out of bounds is an error.
test-bounds: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --numprocesses 2 --dist worksteal $(KERNEL_TESTS)

# Ray's full install slows every cluster's start, so these tests have an environment of their own.
install-long: .venv/long/installed

.venv/long/installed: .venv/installed
	$(PYTHON) -m venv .venv/long
	.venv/long/bin/pip install --quiet --constraint constraints.txt --editable '.[dev,long]'
	touch $@

test-long: install-long
	.venv/long/bin/pytest tests/long

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks $(CASE)
