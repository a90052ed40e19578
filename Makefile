PYTHON ?= python3
BIN := .venv/bin
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test check lint kernels faults bench clean

demo: .venv/.run
	@$(BIN)/driftline demo

test: .venv/.dev
	$(MAKE) --no-print-directory -j 2 lint kernels
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --durations 10

# The linters and the tests that need no server, with fewer seeds for the property tests.
check: .venv/.dev
	$(MAKE) --no-print-directory -j 2 lint kernels
	DRIFTLINE_SEEDS=16 $(BIN)/pytest -n 2 tests/stream tests/test_public_names.py

ROUNDS ?= 5
faults: .venv/.dev
	DRIFTLINE_FAULTS=$(ROUNDS) $(BIN)/pytest -s tests/consumers/worker/test_faults.py

# Once and beside the linters, rather than in each of pytest's processes.
kernels: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -c 'import gc; gc.disable(); \
		from stream import warmup; warmup.warm_up_answers(); gc.freeze()'

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY names some of the benchmarks, as in `make bench ONLY="scaling shops"`.
bench: .venv/.bench
	$(BIN)/python -m benchmarks.page $(ONLY)

clean:
	rm -rf .venv build dist .*_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	@echo "Installing Driftline into .venv; this takes a minute."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch $@ .venv/.run

.venv/.bench: .venv/.dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,bench]'
	@touch $@
