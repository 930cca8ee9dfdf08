# `make` installs into .venv; the other targets install what they need.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
BUILD_INPUTS := pyproject.toml setup.py $(shell find core drivers -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]')
TYPING := build/typing
# The tests start many processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo quick test lint bench study clean
.DELETE_ON_ERROR:

install: $(VENV)/.with-rtlsdr+plot+xlsx
	@echo "Ready: $(BIN)/bandwarden --help"

demo: $(VENV)/.with-demo
	@exec $(BIN)/bandwarden demo $(DEMO_ARGS)

quick: lint
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow" $(PYTEST_ARGS)

test: $(VENV)/.with-test
	@sh deploy/install-test-tools.sh
	@$(MAKE) --no-print-directory lint
	$(BIN)/python -m pytest -q -n auto --dist worksteal $(PYTEST_ARGS)

lint: $(VENV)/.with-test $(TYPING)/bandwarden
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(BUILD_INPUTS))
	MYPYPATH=$(TYPING) $(BIN)/mypy -p bandwarden
	PYTHONPATH=$(TYPING) $(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mkdocs build --strict --quiet --site-dir build/manual

bench: $(VENV)/.with-test
	@sh deploy/install-test-tools.sh
	$(BIN)/python tests/bench/core_speed.py
	PYTHONPATH=tests $(BIN)/python tests/bench/file_speed.py
	PYTHONPATH=tests $(BIN)/python tests/bench/narrow_speed.py
	PYTHONPATH=tests $(BIN)/python tests/bench/speed.py
	PYTHONPATH=tests $(BIN)/python tests/bench/doctor_load.py
	$(BIN)/python tests/bench/register_speed.py
	PYTHONPATH=tests $(BIN)/python tests/bench/classes.py cost
	PYTHONPATH=tests $(BIN)/python tests/bench/receivers.py
	PYTHONPATH=tests $(BIN)/python tests/bench/analyzers.py
	PYTHONPATH=tests $(BIN)/python tests/bench/plan.py
	PYTHONPATH=tests $(BIN)/python tests/bench/remote.py
	PYTHONPATH=tests $(BIN)/python tests/bench/unattended.py
	PYTHONPATH=tests $(BIN)/python tests/bench/fleet.py
	PYTHONPATH=tests $(BIN)/python tests/bench/digest_fleet.py
	PYTHONPATH=tests $(BIN)/python tests/bench/dashboard_bands.py

study: $(VENV)/.with-test
	@sh deploy/install-study-tools.sh
	PYTHONPATH=tests $(BIN)/python tests/bench/accuracy.py
	PYTHONPATH=tests $(BIN)/python tests/bench/traces.py
	PYTHONPATH=tests $(BIN)/python tests/bench/field_study.py --errors docs/images/error-against-snr.png
	PYTHONPATH=tests $(BIN)/python tests/bench/masks.py
	PYTHONPATH=tests $(BIN)/python tests/bench/beside.py
	PYTHONPATH=tests $(BIN)/python tests/bench/classes.py
	PYTHONPATH=tests $(BIN)/python tests/bench/band_watch.py
	PYTHONPATH=tests $(BIN)/python tests/bench/selftest_study.py
	PYTHONPATH=tests $(BIN)/python tests/bench/deviation.py

clean:
	rm -rf $(VENV) build *.egg-info
	find core drivers -name '*.so' -delete

$(VENV)/.created:
	@sh deploy/check-build-tools.sh $(PYTHON)
	$(PYTHON) -m venv $(VENV)
	@touch $@

# The stem names the extras, joined by +. Tests and demo import too little to compile it all.
$(VENV)/.with-%: $(VENV)/.created $(BUILD_INPUTS)
	@echo "Building bandwarden and installing its [$*] extras; this takes a minute."
	@$(PIP) $(if $(filter test demo,$*),--no-compile) \
		--editable ".[$$(sh deploy/choose-extras.sh $(BIN)/python $$(echo $* | tr + ,))]"
	@touch $@

# mypy and import-linter do not follow the hook of an editable install.
$(TYPING)/bandwarden:
	@mkdir -p $@
	@ln -s ../../../agent ../../../core ../../../drivers $@/
