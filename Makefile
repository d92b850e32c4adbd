PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NEWEST ?= 3.15

.PHONY: dev demo docs ui test test-slow test-newest test-lowest lint bench league clean

demo: $(VENV)/has-report
	$(BIN)/opgraph experiment examples/demo.toml
	$(BIN)/opgraph report out/demo --output out/demo.html

ui: $(VENV)/has-ui
	$(BIN)/opgraph ui os_es mu=40 rho=2 success_ratio=0.85 max_pressure=inf Ackley n=100 \
		--evaluations 700000 --seed 1 $(OPTIONS)

docs: $(VENV)/has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open out/site/index.html"

dev: $(VENV)/has-test $(VENV)/has-lint

PYTEST = -m pytest -n auto --maxprocesses 4 --dist worksteal

test: $(VENV)/has-test
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: $(VENV)/has-test
	$(BIN)/python $(PYTEST) -m slow

# What depends most on the versions of Python and of each library.
SUBSET = tests/test_run.py tests/test_surface.py tests/compatibility/test_stored_files.py \
	tests/base/test_numba_insides.py tests/base/test_uncompiled.py tests/toolkit/test_kernel_cache.py \
	tests/runtime/test_real_calls.py tests/runtime/test_spans.py tests/cli/test_commands.py \
	tests/engines/parallel/test_own_processes.py tests/graph tests/pareto/test_indicators.py \
	tests/base/test_names.py tests/report tests/ui/test_server.py
FOR_SUBSET = -m pip install --quiet --disable-pip-version-check --editable ".[report,ui,dask]" \
	coverage pytest pytest-xdist

test-newest: $(VENV)/$(NEWEST)/ready
	$(<D)/bin/python $(PYTEST) -m "not slow" $(SUBSET)

test-lowest: $(VENV)/lowest/ready
	$(<D)/bin/python $(PYTEST) -m "not slow" $(SUBSET)

$(VENV)/$(NEWEST)/ready: pyproject.toml setup.py
	rm -rf $(@D)
	.ci/python $(NEWEST) $(@D)
	$(@D)/bin/python $(FOR_SUBSET)
	touch $@

$(VENV)/lowest/ready: pyproject.toml setup.py .ci/lowest.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python .ci/lowest.py > $(@D)/constraints.txt
	$(@D)/bin/python $(FOR_SUBSET) --constraint $(@D)/constraints.txt
	touch $@

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHON="$(abspath $(BIN))/python" .ci/types
	PYTHON="$(abspath $(BIN))/python" .ci/imports
	PYTHON="$(abspath $(BIN))/python" .ci/editors

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/speed.py $(ONLY)

league: $(VENV)/has-bench
	PYTHONPATH=benchmarks $(BIN)/python -m league $(ONLY) $(OPTIONS)

clean:
	rm -rf $(VENV) build dist out *.egg-info .editable
	rm -f opgraph/algorithms opgraph/operators opgraph/problems

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
