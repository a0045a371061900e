PYTHON ?= python3
VENV ?= .venv
DEMO_VENV ?= .venv-demo
BIN = $(abspath $(VENV))/bin

.PHONY: test lint types demo

test: lint types
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The checkout is the package, so mypy has to find it under the package's name.
types: $(VENV)/installed
	mkdir -p $(VENV)/typecheck
	ln -sfn "$(CURDIR)" $(VENV)/typecheck/ethogym
	cd $(VENV)/typecheck && $(BIN)/mypy --config-file ethogym/setup.cfg -p ethogym

demo: $(DEMO_VENV)/installed
	$(DEMO_VENV)/bin/ethogym bench --suite quick
	$(DEMO_VENV)/bin/ethogym watch SwarmMapping --agent neuro-informed --steps 1200 --save runs/demo/mapping.gif

$(VENV)/installed: setup.cfg requirements-dev.txt
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r requirements-dev.txt
	touch $@

$(DEMO_VENV)/installed: setup.cfg
	test -x $(DEMO_VENV)/bin/pip || $(PYTHON) -m venv $(DEMO_VENV)
	$(DEMO_VENV)/bin/pip install --quiet -e .
	touch $@
