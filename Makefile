# Each target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN = .venv/bin
BIOME = 2.6.11

.PHONY: run test test-slow test-bounds lint bench

run: .venv/has-product
	$(BIN)/transitplan express-local plan --config fixtures/metro-18/plan.toml \
		--method guided --objective published -o out.zip

test: .venv/has-tools
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow"

test-slow: .venv/has-tools
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m slow

# Compiled code reads outside its arrays in silence, unless Numba is told to check.
test-bounds: .venv/has-tools
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto --maxprocesses 4 -m "kernel and not slow"

lint: .venv/has-tools .venv/has-biome-$(BIOME)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	.venv/node_modules/.bin/biome ci --error-on-warnings

bench: .venv/has-tools
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/has-product

# Biome lints and formats the editor's page. Nothing else needs Node.js.
.venv/has-biome-$(BIOME): | $(BIN)/pip
	npm install --silent --no-save --no-audit --no-fund --prefix .venv @biomejs/biome@$(BIOME)
	touch $@
