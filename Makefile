PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install demo test lint cluster bench fuzz figures reliability clean

install: $(VENV)/runtime.stamp

demo: $(VENV)/runtime.stamp
	$(BIN)/profust demo $(ARGS)

test: $(VENV)/dev.stamp
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

cluster: $(VENV)/dev.stamp
	$(BIN)/python deploy/cluster/local.py $(ARGS)

BENCHMARKS ?= speed estimators broker footprint soak fleet reliability
# The baseline gets numpy at its best: its own choice of BLAS kernel, on one thread.
bench: $(VENV)/bench.stamp
	set -e; for name in $(BENCHMARKS); do \
		env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 \
			$(BIN)/python -m tests.benchmarks.$$name; \
	done

SECONDS_EACH ?= 120
fuzz: $(VENV)/bench.stamp
	set -e; for reader in message csv configuration model; do \
		$(BIN)/python -m tests.fuzz $$reader -max_total_time=$(SECONDS_EACH); \
	done

# The result that the bundled quadrotor configuration points to.
reliability: $(VENV)/dev.stamp
	$(BIN)/profust analyze quadrotor --out models/reliability/examples/quadrotor.json

figures: $(VENV)/dev.stamp
	$(BIN)/python -m tests.benchmarks.paper docs/images
	$(BIN)/python -m tests.benchmarks.forecast
	$(BIN)/python -m tests.benchmarks.detection

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "profust needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/runtime.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/dev.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[all]'
	@touch $@ $(VENV)/runtime.stamp

$(VENV)/bench.stamp: $(VENV)/dev.stamp
	$(INSTALL) '.[all]' atheris progpy
	@touch $@
