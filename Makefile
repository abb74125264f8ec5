PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
COMPILE := $(BIN)/python -m compileall -q hopwave coordinator topologies node transport

.PHONY: demo test test-long test-containers test-lowest lint image bench reproduce

# Emulate a bundled network with a process per node, and write its report.
demo: $(VENV)/.runtime
	@run=runs/demo-$$(date +%Y%m%d-%H%M%S)-$$$$; \
	$(BIN)/hopwave run gradient-10 --out $$run && echo && $(BIN)/hopwave report $$run

test: $(VENV)/.development
	$(BIN)/python -m pytest -n auto --dist worksteal

# The convergence targets on every case and on generated networks.
test-long: $(VENV)/.development
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

test-containers: $(VENV)/.development
	$(BIN)/python -m pytest -m containers

# Every command, with each library at the lowest version that pyproject.toml allows.
test-lowest:
	@lowest=$$(mktemp -d); trap 'rm -rf "$$lowest"' EXIT; set -e; \
	$(PYTHON) -m venv "$$lowest"; $(PYTHON) .ci/lowest.py > "$$lowest/pins.txt"; \
	"$$lowest/bin/python" -m pip install --quiet --disable-pip-version-check -r "$$lowest/pins.txt" -e . \
		pytest pytest-asyncio hypothesis psutil; \
	"$$lowest/bin/python" -m pytest -m "slow or not slow" tests/end_to_end/test_every_command.py

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

image: $(VENV)/.runtime
	$(BIN)/hopwave image

# `make bench ONLY="rings startup"` runs some of them.
bench: $(VENV)/.development
	$(BIN)/python -m benchmarks $(ONLY)

# `make reproduce QUICK=1` uses fewer random networks and rounds.
reproduce: $(VENV)/.runtime
	$(BIN)/python -m papers $(ONLY) $(if $(filter-out 0,$(QUICK)),--quick)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hopwave needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e .
	@$(COMPILE)
	@touch $@

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[dev]'
	@$(COMPILE)
	@touch $@ $(VENV)/.runtime
