PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock --editable

# The tests start many processes, and each would otherwise compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint docs pictures bench lock system

demo: .venv/runtime.stamp
	rm -rf demo
	$(BIN)/poolgate demo demo

test: .venv/dev.stamp
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/dev.stamp
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal -m slow

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Strict: a broken link or anchor, or a page that is not in mkdocs.yml, fails the build.
docs: .venv/dev.stamp
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The manual's pictures of the service. build/pictures gets every page.
pictures: .venv/dev.stamp
	mkdir -p build/pictures
	POOLGATE_PICTURES=build/pictures $(BIN)/python -m pytest -q tests/release/web/test_every_page.py
	cp $(foreach name,review queue extract refused conversation,build/pictures/$(name).png) docs/images/

# The peers get an environment of their own, so that each runs on the libraries that it asks for.
bench: .venv/runtime.stamp build/peers/stamp
	$(BIN)/python -m benchmarks.compare --peers build/peers/bin/python $(ARGS)

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		--output-file requirements.lock pyproject.toml

system:
	@sh scripts/prepare.sh "$(PYTHON)"

.venv/runtime.stamp: pyproject.toml requirements.lock | system
	$(INSTALL) .
	@touch $@

.venv/dev.stamp: pyproject.toml requirements.lock | system
	$(INSTALL) '.[dev]'
	@touch $@

build/peers/stamp: benchmarks/peers.txt
	$(PYTHON) -m venv build/peers
	build/peers/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
