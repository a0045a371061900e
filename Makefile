PYTHON ?= python3
VENV ?= .venv
DEMO_VENV ?= .venv-demo
BIN = $(abspath $(VENV))/bin

.PHONY: test lint types layers docs demo demo-report demo-animations

test: lint types layers docs
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The checkout is the package, so mypy and import-linter have to find it under the package's name.
IN_PARENT = mkdir -p $(VENV)/typecheck && ln -sfn "$(CURDIR)" $(VENV)/typecheck/ethogym && cd $(VENV)/typecheck

types: $(VENV)/installed
	$(IN_PARENT) && $(BIN)/mypy --config-file ethogym/setup.cfg -p ethogym

layers: $(VENV)/installed
	$(IN_PARENT) && $(BIN)/lint-imports ethogym/setup.cfg

docs: $(VENV)/installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

DEMO = $(DEMO_VENV)/bin/ethogym
DEMO_TASKS = FuzzyNavigation DoorPassing SwarmMapping PuckClustering

# Most of a first run goes to compiling, so the two halves run side by side.
demo: $(DEMO_VENV)/installed
	@$(MAKE) --no-print-directory -j 2 demo-report demo-animations
	@echo
	@echo "The animations are runs/demo/lidar.gif and runs/demo/mapping.gif."
	@echo "The report is runs/demo/report.html. Open it in a browser."

demo-report:
	$(DEMO) bench --suite quick $(DEMO_TASKS:%=--task %) --out runs/demo

demo-animations:
	$(DEMO) watch LidarNavigation --agent mppi --set difficulty=1 --speed 2 --save runs/demo/lidar.gif
	$(DEMO) watch SwarmMapping --agent neuro-informed --steps 1200 --speed 20 --save runs/demo/mapping.gif

$(VENV)/installed: setup.cfg requirements-dev.txt
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r requirements-dev.txt
	touch $@

$(DEMO_VENV)/installed: setup.cfg
	test -x $(DEMO_VENV)/bin/pip || $(PYTHON) -m venv $(DEMO_VENV)
	$(DEMO_VENV)/bin/pip install --quiet -e .
	touch $@
