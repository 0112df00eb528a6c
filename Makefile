# `make study` and `make test` need only Python 3.11 or later: they install the rest into .venv.

UV := $(or $(shell command -v uv),.uv/bin/uv)
BIN := .venv/bin
SNAKEMAKE := $(BIN)/snakemake --profile workflow/profiles/local
INSTALLED := .venv/.installed

.PHONY: study reference paper-constants tune snapshots test lint format

study: $(INSTALLED)
	$(SNAKEMAKE)

# A run never writes here itself: committed outputs would make a fresh clone look finished.
reference: study
	mkdir -p results/reference
	cp results/ls89/summary.json results/ls89/figures/*.png results/reference/

paper-constants: $(INSTALLED)
	$(SNAKEMAKE) --configfile config.yaml workflow/paper-constants.yaml

tune: $(INSTALLED)
	$(SNAKEMAKE) tune

# Needs conda on PATH, for SU2 and gmsh.
snapshots: $(INSTALLED)
	$(SNAKEMAKE) solve_ls89 --sdm conda
	cp results/ls89/hf/snapshots.nc results/ls89/hf/runs.csv resources/ls89/

test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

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
