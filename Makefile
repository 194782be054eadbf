# Each target first makes .venv if it is missing.
PYTHON ?= python3
BIN := .venv/bin
OLDEST_PYTHON ?= python3.10
OLDEST := .venv-oldest

.PHONY: demo test slow oldest lint docs site benchmark simulations calibration rules

demo: .venv/installed
	@echo 'A simulated study of 150 samples and 500 correlated genes, whose trait is g45 - g255 + g495 + noise.'
	$(BIN)/bsdb fit --example genes --tuning adaptive --top 5
	$(BIN)/bsdb groups --example genes --plot demo.png
	@echo 'demo.png shows the groups.'

# Tests that need R run where R is installed, and fail without it if CI is set.
test: .venv/developing
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -n auto --dist worksteal -m "not slow"

slow: .venv/developing
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -n auto --dist worksteal -m slow

# The tests on the lower bounds in pyproject.toml. TESTS="tests/files -x" gives pytest other arguments.
# Old libraries use what their newer dependencies have deprecated, so those warnings are ignored.
TESTS ?= -n auto --dist worksteal
oldest: $(OLDEST)/installed
	PATH="$(CURDIR)/$(OLDEST)/bin:$$PATH" $(OLDEST)/bin/pytest -W ignore::DeprecationWarning $(TESTS)

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	Rscript -e 'found <- unlist(lapply(c("r_bridge", "tests", "benchmarks"), lintr::lint_dir), FALSE)' \
	        -e 'for (lint in found) print(lint); quit(status = length(found) > 0)'

# Write the benchmarks' results and the examples' output into the pages, and build the site. It needs R.
docs: .venv/developing
	$(BIN)/python -m manual.results
	$(BIN)/python vignettes/render.py
	$(MAKE) site

# It fails on a broken link or anchor. Read it with `.venv/bin/mkdocs serve`, since search needs a server.
site: .venv/developing
	$(BIN)/python -m mkdocs build

benchmark: .venv/developing
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/study_sizes.py
	$(BIN)/python benchmarks/genome.py
	$(BIN)/python benchmarks/cohort.py
	$(BIN)/python benchmarks/groups.py --part speed
	$(BIN)/python benchmarks/group_sets.py speed
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/hdi_bootstrap.py
	$(BIN)/python benchmarks/hdi_speed.py
	$(BIN)/python benchmarks/dependent_peers.py

simulations: .venv/developing
	$(BIN)/python benchmarks/first_example.py
	$(BIN)/python benchmarks/real_designs.py
	$(BIN)/python benchmarks/situations.py
	$(BIN)/python benchmarks/many_rows.py
	$(BIN)/python benchmarks/models.py
	$(BIN)/python benchmarks/populations.py
	$(BIN)/python benchmarks/unequal_noise.py
	$(BIN)/python benchmarks/clusters.py
	$(BIN)/python benchmarks/dependent_rows.py
	$(BIN)/python benchmarks/combinations.py
	$(BIN)/python benchmarks/combinations.py grid
	$(BIN)/python benchmarks/late_entry.py
	$(BIN)/python benchmarks/gaps.py
	$(BIN)/python benchmarks/single_rows.py
	$(BIN)/python benchmarks/intervals.py
	$(BIN)/python benchmarks/joint.py
	$(BIN)/python benchmarks/groups.py
	$(BIN)/python benchmarks/group_sets.py
	$(BIN)/python benchmarks/bootstrap_coverage.py
	$(BIN)/python benchmarks/hdi_methods.py "*"

# It runs the cells that docs/results lacks. CELLS="cox/*cluster*/*" runs those again.
calibration: .venv/developing
	$(BIN)/python benchmarks/calibration.py $(if $(CELLS),"$(CELLS)")

rules: .venv/developing
	$(BIN)/python benchmarks/rules.py
	$(BIN)/python benchmarks/rules.py --confirm
	$(BIN)/python benchmarks/group_rules.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/developing: .venv/installed
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	if command -v Rscript > /dev/null; then \
	  $(BIN)/python -m pip install --quiet \
	    "$$($(BIN)/python -c 'from bsdb_glmnet.r_bridge.embedded import rpy2_requirement as r; print(r())')"; \
	fi
	touch $@

# Each "name>=version" becomes name==version, so that pip fails on a bound which cannot be installed.
# cyvcf2 asks for NumPy 2, though its wheels also run on NumPy 1. So it goes in first, and pip later notes the conflict.
$(OLDEST)/installed: pyproject.toml
	$(OLDEST_PYTHON) -m venv --clear $(OLDEST)
	grep -oE '"[A-Za-z0-9_.-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/python -m pip install --quiet $$(grep cyvcf2 $(OLDEST)/bounds.txt)
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/bounds.txt \
	  -e ".[dask,docs,files$$(command -v Rscript > /dev/null && echo ,r)]" \
	  bed-reader build hypothesis polars pytest pytest-xdist setuptools
	touch $@
