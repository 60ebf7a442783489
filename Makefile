# A target that needs .venv creates it when it is missing.
#   make book SCALE=paper   the paper's sizes (default: quick)
#   make book SEED=1        other random numbers (default: 0)
#   make test ARGS="-k basins"
#   make test-newest PYTHON=python3.15

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

ifdef SCALE
export NOISYMAPS_SCALE := $(SCALE)
endif
ifdef SEED
export NOISYMAPS_SEED := $(SEED)
endif

CHROMIUM := $(strip $(foreach name,chromium chromium-browser google-chrome chrome,$(shell command -v $(name))))

.PHONY: book site notebooks slides pdf instructor lab test test-slow test-oldest test-newest test-colab lint bench gpu clean
# Each export rewrites the links in the site's pages, which the others read.
.NOTPARALLEL:

book: notebooks slides $(if $(CHROMIUM),pdf)
ifeq ($(CHROMIUM),)
	@echo "The site, notebooks and slides are built. The PDF and the problem sheets are not:"
	@echo "they need Chromium or Chrome on the PATH. Install one, then run 'make book' again."
endif
	@echo "Open _build/html/index.html"

site: $(INSTALLED)
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going

# Each is linked from the site, except _build/instructor. The last two need Chromium.
notebooks slides pdf instructor: site
	$(BIN)/python -m book._export $@

# The settings make a double click open a chapter as a notebook.
lab: $(INSTALLED)
	mkdir -p .venv/share/jupyter/lab/settings
	cp book/_lab/overrides.json .venv/share/jupyter/lab/settings/
	$(BIN)/jupyter lab --ServerApp.root_dir=book $(ARGS)

# A file's tests stay in one process, since the cells of a chapter share a kernel.
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile
PYTEST := $(BIN)/python -m pytest $(PARALLEL)

test: $(INSTALLED)
	$(PYTEST) $(or $(ARGS),-m "not slow")

test-slow: $(INSTALLED)
	$(PYTEST) -m slow $(ARGS)

# The library's tests at its lower bounds, with the latest releases, or with Colab's versions.
# Each has an environment for each version of PYTHON, in _build unless FOLDER names another place.
test-oldest test-newest test-colab: test-%:
	$(PYTHON) tests/environments.py $* \
		"$(or $(FOLDER),_build/environments/$*-$(lastword $(shell $(PYTHON) --version)))" \
		$(PARALLEL) $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(INSTALLED)-bench
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

gpu: $(INSTALLED)-cuda
	$(BIN)/python -m pytest -m gpu
	$(BIN)/python tests/benchmarks/run.py --gpu $(ARGS)

clean:
	rm -rf _build build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find book lib tests -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

# An existing environment is only added to: pip leaves alone whatever meets the bounds.
$(INSTALLED): requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

# One extra of pyproject.toml, for the targets that need it.
$(INSTALLED)-%: $(INSTALLED)
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
