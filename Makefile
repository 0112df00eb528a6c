# `make study` and `make test` need only Python 3.11 or later: they install the rest into .venv.

UV := $(or $(shell command -v uv),.uv/bin/uv)
BIN := .venv/bin
RUN := $(BIN)/compomap run config.yaml
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
INSTALLED := .venv/.installed
PEERS := .venv-bench
SU2 := $(or $(shell command -v SU2_CFD),.su2/bin/SU2_CFD)
CONDA := $(or $(shell command -v micromamba),$(shell command -v conda))
FOAM := $(or $(shell command -v simpleFoam),.foam/bin/simpleFoam)
COMMA := ,
PROFILE := local

.PHONY: study reference paper-constants tune learning-curve layers theory animation snapshots experiment
.PHONY: wing wing-snapshots wake wake-snapshots hard-snapshots bench test test-quick test-wheel test-slurm lint format

study: $(INSTALLED)
	@$(RUN)

# A run never writes here itself: committed outputs would make a fresh clone look finished.
# All is made anew, since Snakemake does not see a change to the library.
reference: $(INSTALLED)
	@$(RUN) all learning_curve layers theory animation --forceall
	rm -rf results/reference
	mkdir results/reference
	cp results/ls89/summary.json results/ls89/figures/*.png results/ls89/figures/sweep.gif results/reference/

paper-constants: $(INSTALLED)
	$(BIN)/snakemake --profile workflow/profiles/local --configfile config.yaml workflow/paper-constants.yaml

tune: $(INSTALLED)
	@$(RUN) tune

learning-curve: $(INSTALLED)
	@$(RUN) learning_curve

layers theory animation: $(INSTALLED)
	@$(RUN) $@

# Needs conda on PATH, for SU2 and gmsh.
snapshots: $(INSTALLED)
	@$(RUN) solve_ls89 --sdm conda
	cp results/ls89/hf/snapshots.nc results/ls89/hf/runs.csv resources/ls89/

wing: $(INSTALLED)
	@$(BIN)/compomap run wing.yaml

# Needs conda too.
wing-snapshots: $(INSTALLED)
	@$(BIN)/compomap run wing.yaml solve_wing --sdm conda
	cp results/wing/hf/wing/snapshots.nc results/wing/hf/wing/runs.csv resources/wing/

wake: $(INSTALLED)
	@$(BIN)/compomap run wake.yaml all animation

# Needs conda too, for OpenFOAM.
wake-snapshots: $(INSTALLED)
	@$(BIN)/compomap run wake.yaml solve_wake --sdm conda
	cp results/wake/hf/wake/snapshots.nc results/wake/hf/wake/runs.csv resources/wake/

# MACH=0.84 MEASUREMENTS=FILE. Needs SU2_CFD on the PATH, and gmsh. The file's name passes by the environment,
# so that the shell reads none of it.
experiment: export TAPS = $(subst ','',$(value MEASUREMENTS))
experiment: $(INSTALLED)
	@$(RUN) experiment --config \
		"experiment={$(if $(MACH),mach: $(MACH)$(COMMA)) $(if $(MEASUREMENTS),measurements: '$$TAPS')}"

# SHAPES=1000 PROFILE=slurm solves the full set on a cluster.
hard-snapshots: $(INSTALLED) $(SU2) $(FOAM)
	PATH="$$PATH:$(CURDIR)/.su2/bin" $(if $(filter .foam/%,$(FOAM)),$(CONDA) run --prefix "$(CURDIR)/.foam") \
		$(BIN)/snakemake --snakefile benchmarks/Snakefile --profile workflow/profiles/$(PROFILE) $(if $(SHAPES),--config shapes=$(SHAPES))

# PARTS="solve syn" runs only those. Only the parts `solve`, `wing`, `adapt` and `hard` need solvers.
bench: $(if $(filter solve wing adapt,$(or $(PARTS),solve)),$(SU2)) $(PEERS)/.installed
bench: $(if $(filter hard,$(or $(PARTS),hard)),hard-snapshots)
	PATH="$$PATH:$(CURDIR)/.su2/bin" $(PEERS)/bin/python -m benchmarks $(PARTS)

test: lint
	$(PYTEST)

test-quick: $(INSTALLED)
	$(PYTEST) -m "not slow"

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
	env/bin/compomap run demo/config.yaml --out results; \
	env/bin/python -c "import json; assert json.load(open('results/summary.json'))['gains']['domain'] > 10"; \
	grep --quiet 'class Explorer' results/report.html

# Needs root, and Debian's slurm-wlm and munge. It runs from the wheel, as most users of a cluster do.
test-slurm: $(SU2) | $(UV)
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(UV) build --quiet --wheel --out-dir "$$work"; \
	UV_PROJECT_ENVIRONMENT="$$work/env" $(UV) sync --quiet --frozen --no-dev --no-install-project --extra slurm --extra hf; \
	$(UV) pip install --quiet --python "$$work/env" --no-deps "$$work"/*.whl; \
	PATH="$$work/env/bin:$$PATH:$(CURDIR)/.su2/bin" tests/slurm/loopback.sh

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cat src/compomap/report/explorer/web/*.js | DENO_NO_UPDATE_CHECK=1 \
		$(BIN)/deno lint --ext js --rules-include=no-undef,eqeqeq,no-eval,no-console -
	$(BIN)/snakefmt --check Snakefile benchmarks/Snakefile workflow/rules
	$(BIN)/snakemake --lint

format: $(INSTALLED)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile benchmarks/Snakefile workflow/rules
	$(BIN)/python -m compomap.cases.config > workflow/schemas/config.schema.json

$(INSTALLED): pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen
	$(BIN)/python -m compileall -q src
	touch $@

# --inexact keeps what pip adds. EZyRB imports torch, but not all that it asks for.
$(PEERS)/.installed: pyproject.toml uv.lock | $(UV)
	UV_PROJECT_ENVIRONMENT=$(PEERS) $(UV) sync --frozen --inexact --no-dev --group bench
	$(PEERS)/bin/python -m pip install --quiet --no-warn-conflicts torch==2.13.0
	$(PEERS)/bin/python -m pip install --quiet --no-deps ezyrb==1.3.3
	$(PEERS)/bin/python -m compileall -q src
	touch $@

.su2/bin/SU2_CFD: PACKAGE := su2
.foam/bin/simpleFoam: PACKAGE := openfoam
.su2/bin/SU2_CFD .foam/bin/simpleFoam:
	$(if $(CONDA),,$(error The benchmark needs $(@F): put it on the PATH, or micromamba or conda to install it))
	$(CONDA) create --yes --quiet --prefix "$(abspath $(@D)/..)" --override-channels --channel conda-forge \
		$$(grep -o '$(PACKAGE)=.*' envs/$(PACKAGE).yaml)

.uv/bin/uv:
	python3 -m venv .uv
	.uv/bin/pip install --quiet "uv>=0.13,<0.14"
