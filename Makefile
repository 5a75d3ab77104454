PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Some pinned versions have no wheels for Python 3.15 and later, which therefore takes the newest.
PINS = $(shell $(BIN)/python -c 'import sys; sys.version_info < (3, 15) and print("-c constraints.txt")')
PIP = $(BIN)/python -m pip install --quiet $(PINS)
# The build's tools stay in the environment, so that an edit recompiles only what it touches.
INSTALL = $(PIP) --no-build-isolation --editable

.PHONY: install demo test test-uncompiled test-arm lint cluster bench fuzz figures reliability clean

install: $(VENV)/runtime.stamp
	@$(BIN)/python setup.py --quiet build_ext --inplace

demo: install
	$(BIN)/profust demo $(ARGS)

# Half of the tests wait for brokers and browsers, so more of them run at once than there are cores.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 3 --dist loadfile
test: $(VENV)/dev.stamp install
	$(PYTEST) $(ARGS)

# These are the tests of the modules that are otherwise compiled, but for the long sweeps.
UNCOMPILED_TESTS := tests/models/test_plants.py tests/monitor/core tests/monitor/checks \
	tests/monitor/config tests/monitor/service/test_checkpoint.py tests/monitor/test_released.py
LONG_SWEEPS := hundred or standing_fault or not_declared or no_verdict or time_to_its_limit \
	or turning_shaft
test-uncompiled: $(VENV)/dev.stamp
	PROFUST_UNCOMPILED=1 $(PYTEST) $(UNCOMPILED_TESTS) -k "not ($(LONG_SWEEPS))" $(ARGS)

# Compiles for 64-bit ARM, and replays flights there under QEMU. It says which packages it needs.
test-arm: install
	bash .ci/check-arm $(BIN)/python

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

cluster: $(VENV)/dev.stamp install
	$(BIN)/python deploy/cluster/local.py $(ARGS)

BENCHMARKS ?= speed incidents estimators broker uplink announce footprint replay install soak fleet reliability logbook
# The baseline gets numpy at its best: its own choice of BLAS kernel, on one thread.
bench: $(VENV)/bench.stamp install
	set -e; for name in $(BENCHMARKS); do \
		env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE -u PYTHONDONTWRITEBYTECODE OPENBLAS_NUM_THREADS=1 \
			$(BIN)/python -m tests.benchmarks.$$name; \
	done

SECONDS_EACH ?= 120
fuzz: $(VENV)/bench.stamp
	set -e; for reader in message csv configuration model; do \
		$(BIN)/python -m tests.fuzz $$reader -max_total_time=$(SECONDS_EACH); \
	done

# The result that the bundled quadrotor configuration points to.
reliability: $(VENV)/dev.stamp install
	$(BIN)/profust analyze quadrotor --out models/reliability/examples/quadrotor.json

figures: $(VENV)/dev.stamp install
	$(BIN)/python -m tests.benchmarks.paper docs/images
	$(BIN)/python -m tests.benchmarks.forecast
	$(BIN)/python -m tests.benchmarks.detection
	$(BIN)/python -m tests.benchmarks.corpus
	$(BIN)/python -m tests.benchmarks.spoilt
	$(BIN)/python -m tests.benchmarks.constants
	$(BIN)/python -m tests.benchmarks.life
	$(BIN)/python -m tests.benchmarks.model_test

clean:
	rm -rf $(VENV) build dist *.egg-info monitor/compiled.*.txt
	find monitor models -name '*.so' -delete

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "profust needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/tools.stamp: constraints.txt | $(BIN)/python
	$(PIP) 'cython<4' setuptools
	@touch $@

$(VENV)/runtime.stamp: pyproject.toml $(VENV)/tools.stamp
	@echo "installing and compiling profust, which takes a minute or two"
	$(INSTALL) .
	@touch $@

$(VENV)/dev.stamp: pyproject.toml $(VENV)/tools.stamp
	$(INSTALL) '.[all]'
	@touch $(VENV)/runtime.stamp $@

$(VENV)/bench.stamp: $(VENV)/dev.stamp
	$(PIP) atheris progpy
	@touch $@
