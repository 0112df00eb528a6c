# `make study` and `make test` need only Python 3.11 or later: they install the rest into .venv.

UV := $(or $(shell command -v uv),.uv/bin/uv)
BIN := .venv/bin
SNAKEMAKE := $(BIN)/snakemake --profile workflow/profiles/local
INSTALLED := .venv/.installed

.PHONY: study reference paper-constants tune learning-curve layers snapshots test test-wheel lint format

study: $(INSTALLED)
	$(SNAKEMAKE)

# A run never writes here itself: committed outputs would make a fresh clone look finished.
reference: study learning-curve layers
	mkdir -p results/reference
	cp results/ls89/summary.json results/ls89/figures/*.png results/reference/

paper-constants: $(INSTALLED)
	$(SNAKEMAKE) --configfile config.yaml workflow/paper-constants.yaml

tune: $(INSTALLED)
	$(SNAKEMAKE) tune

learning-curve: $(INSTALLED)
	$(SNAKEMAKE) learning_curve

layers: $(INSTALLED)
	$(SNAKEMAKE) layers

# Needs conda on PATH, for SU2 and gmsh.
snapshots: $(INSTALLED)
	$(SNAKEMAKE) solve_ls89 --sdm conda
	cp results/ls89/hf/snapshots.nc results/ls89/hf/runs.csv resources/ls89/

test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# The wheel alone, in a new environment outside the checkout, must build a surrogate that beats the linear ROM.
test-wheel: | $(UV)
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(UV) build --quiet --wheel --out-dir "$$work"; \
	UV_PROJECT_ENVIRONMENT="$$work/env" $(UV) sync --quiet --frozen --no-dev --no-install-project; \
	$(UV) pip install --quiet --python "$$work/env" --no-deps "$$work"/*.whl; \
	cd "$$work"; \
	env/bin/compomap init ls89 --example ls89; \
	env/bin/compomap run ls89/config.yaml --out ls89/results --dry-run > /dev/null; \
	env/bin/compomap init demo --example channel; \
	env/bin/compomap run demo/config.yaml --out results --config batch=9; \
	env/bin/python -c "import json; assert json.load(open('results/summary.json'))['gains']['domain'] > 10"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

format: $(INSTALLED)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow/rules
	$(BIN)/python -m compomap.config > workflow/schemas/config.schema.json

$(INSTALLED): pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen
	$(BIN)/python -m compileall -q src
	touch $@

.uv/bin/uv:
	python3 -m venv .uv
	.uv/bin/pip install --quiet "uv>=0.13,<0.14"
