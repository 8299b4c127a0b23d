PYTHON ?= python3
VENV ?= .venv
SEED ?= 0
COUNT ?= 5000
ONLY ?=
BIN := $(VENV)/bin

.PHONY: run test net closures lint reproduce benchmark docs

run: $(VENV)/.base
	$(BIN)/fdlab run configs/lxf_convergence.yaml

test: $(VENV)/.test
	$(BIN)/pytest -n auto --maxprocesses 4 -q

net: $(VENV)/.test
	$(BIN)/python tests/net/long_run.py --seed $(SEED) --count $(COUNT) --only "$(ONLY)"

closures: $(VENV)/.test
	$(BIN)/python tests/solver/closure_matrix.py "$(ONLY)"

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reproduce: $(VENV)/.base
	$(BIN)/fdlab reproduce

benchmark: $(VENV)/.fast
	$(BIN)/python benchmarks/run.py

docs: $(VENV)/.base
	$(BIN)/python docs/generate.py

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

# A stamp named after an extra installs that extra.
$(VENV)/.%: $(VENV)/.base
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
