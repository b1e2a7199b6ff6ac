PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Where test-gpu-presets and test-wine install what they run on.
STACKS ?= build/stacks
CONDA ?= micromamba

.PHONY: run test test-thorough test-gpu-presets test-wine test-packages lint pictures

# Starts the viewer, or with no display writes a picture. Pass sources as ARGS="dem.tif photo.tif".
run: $(VENV)/.run
	@sh tools/system-packages.sh run
	@if [ "$$(uname)" != Linux ] || [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then \
		$(BIN)/ekm-viewer $(ARGS); \
	else \
		echo "There is no display, so a picture takes the place of the window."; \
		$(BIN)/ekm-viewer render $(ARGS) -o ekm-viewer.png; \
	fi

# The tests start many commands, which should share bytecode and leave no BLAS thread spinning.
test: export PYTHONDONTWRITEBYTECODE =
test: export OPENBLAS_NUM_THREADS = 1
test: $(VENV)/.dev test-packages
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# The further cases of slow tests, which `make test` leaves out.
test-thorough:
	$(MAKE) test ARGS="-m thorough"

# medium and high with nothing given up, on an llvmpipe that is new enough to afford them.
test-gpu-presets: $(VENV)/.dev $(STACKS)/mesa/.done
	@sh tools/system-packages.sh run
	EKM_NEW_MESA=$(abspath $(STACKS)/mesa) $(BIN)/python -m pytest -m gpu_presets \
		tests/platforms/test_gpu_presets.py $(ARGS)

# The Windows wheels, on Windows' own Python under Wine.
test-wine: $(VENV)/.dev $(STACKS)/windows/.done
	@sh tools/system-packages.sh wine
	sh tools/wine.sh $(BIN)/python $(abspath $(STACKS)) $(ARGS)

$(STACKS)/mesa/.done: PACKAGES = 'mesalib=26'
$(STACKS)/windows/.done: PACKAGES = --platform win-64 'python=3.11'
$(STACKS)/%/.done:
	@command -v $(CONDA) >/dev/null || \
		{ echo "$(CONDA) is missing. Install it, or name another: make CONDA=mamba"; exit 1; }
	$(CONDA) create --yes --quiet --prefix $(abspath $(@D)) --override-channels -c conda-forge $(PACKAGES)
	@touch $@

# After the virtual environment is there, since making that may need apt too.
test-packages: | $(BIN)/pip
	@sh tools/system-packages.sh test

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The README's gallery.
pictures: $(VENV)/.run
	$(BIN)/python tools/pictures.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh tools/system-packages.sh venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch $@ $(VENV)/.run
