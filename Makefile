# Every target sets up what it needs in its own virtual environment. It takes Python 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= $(VENV)/lowest
# sdpa-multiprecision has the import name of the tests' sdpa-python, so it gets a folder of its own.
GMP := $(abspath $(VENV))/gmp
# Old releases have no wheels for newer Pythons.
LOWEST_PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo $(PYTHON))
# Each kind, each back end, the commands, the plots, the readers, the verifier and a cluster.
LOWEST_TESTS := tests/cli/test_commands.py tests/cli/test_examples.py tests/cli/test_export.py \
	tests/conic/test_conformance.py tests/search/test_highs.py tests/report/test_plots.py \
	tests/report/test_maps.py tests/verifier tests/formats \
	tests/files tests/location/test_geography.py tests/location/region tests/transport/local_search \
	tests/batch/test_cluster.py::test_files_are_read_here_and_trouble_fails_one_problem

.PHONY: demo test test-lowest test-gmp soak lint bench tables peers clean

demo: $(VENV)/.base
	$(BIN)/omsdp solve problems/towns.yaml
	$(BIN)/omsdp solve problems/example-15.yaml --method moment

test: $(VENV)/.test
	$(BIN)/pytest -n auto --maxprocesses 4

# A selection, on the lowest versions that pyproject.toml allows.
test-lowest: $(LOWEST)/.pinned
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest -n auto --maxprocesses 4 $(LOWEST_TESTS)

# The back end sdpa-gmp. Its tests are skipped where it cannot run, so that is ruled out first.
test-gmp: $(VENV)/.test $(GMP)/.pinned
	PYTHONPATH=$(GMP) $(BIN)/python -c 'from omsdp.conic.backends import require; require("sdpa-gmp")'
	PYTHONPATH=$(GMP) $(BIN)/pytest -n auto --maxprocesses 4 -k gmp \
		tests/conic/test_conformance.py tests/conic/test_sdpa_gmp.py

# 100,000 seeded problems against exact optima; then certificates, and mutants of them.
soak: $(VENV)/.test
	$(BIN)/python scripts/soak.py
	$(BIN)/python scripts/soak.py --certify --count 10000
	$(BIN)/python scripts/soak.py --mutants 200 --count 2000

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.base
	$(BIN)/omsdp bench --config quick --out results/quick

# It resumes where it stopped. A table with a failed run does not keep the others from running.
tables: $(VENV)/.base $(GMP)/.pinned
	@status=0; for preset in configs/*-table-*.yaml; do \
		PYTHONPATH=$(GMP) $(BIN)/omsdp bench --config $$preset --out results/$$(basename $$preset .yaml) || status=$$?; \
		[ $$status != 130 ] || break; \
	done; exit $$status

# The solvers that scripts/compare_*.py measure against.
peers: $(VENV)/.peers

clean:
	rm -rf $(VENV) results

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "omsdp needs Python 3.11 or newer; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/.pinned: pyproject.toml scripts/lowest_versions.py
	$(LOWEST_PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --requirement $(LOWEST)/pins.txt --editable .
	@touch $@

$(GMP)/.pinned: pyproject.toml scripts/lowest_versions.py | $(BIN)/python
	rm -rf $(GMP)
	$(BIN)/python -m pip install --quiet --no-deps --target $(GMP) $$($(BIN)/python scripts/lowest_versions.py gmp)
	@touch $@

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.peers: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.base
