PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --no-compile --constraint constraints.txt
UV := $(BIN)/uv pip install --python $(BIN)/python --constraint constraints.txt

# Installing compiles no bytecode. Unless the first import may keep it, every process compiles torch and MLflow anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo lowest test lint bench long-campaign million-km mutants

# Train, compare with the baselines and validate three simulated sensors.
demo: .venv/installed
	$(BIN)/duecare demo

# The demo on the oldest versions that pyproject.toml allows. They have wheels for Python 3.11, and few for later ones.
lowest: | $(BIN)/uv
	$(BIN)/uv venv --clear --python 3.11 .venv-lowest
	$(BIN)/uv pip install --python .venv-lowest --resolution lowest-direct --editable ".[$(EXTRAS)]"
	.venv-lowest/bin/duecare demo $(DEMO_FLAGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Break each rule of RSS in turn, and check that a test fails.
mutants: .venv/installed-dev
	$(BIN)/python tests/mutants.py

# Measure duecare beside its peers.
bench: .venv/installed-bench
	@set -e; for script in $(sort $(wildcard benchmarks/[a-z]*.py)); do echo "== $$script"; $(BIN)/python $$script; done

# Look for a collision under the shield: for half an hour, or until the ego has driven a million kilometres.
long-campaign: .venv/installed
	$(BIN)/python benchmarks/_long_campaign.py

million-km: .venv/installed
	$(BIN)/python benchmarks/_long_campaign.py --km 1e6

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/pip
	$(PIP) uv

# uv is several times faster than pip, but does not read pip's settings. So pip chooses the build of torch, and
# takes over where uv cannot reach an index.
define install
$(PIP) --no-deps torch uv
$(UV) --editable "$(1)" || $(PIP) --editable "$(1)"
touch $@
endef

# One stamp for each extra, so that it is installed again only when the requirements change.
.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,.)

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install,.[$*])
