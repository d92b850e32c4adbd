PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: dev demo docs ui test test-slow lint bench league clean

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

PYTEST = $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

test: $(VENV)/has-test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/has-test
	$(PYTEST) -m slow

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
