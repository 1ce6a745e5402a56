# ROS chooses the wheels where no ROS 2 is sourced: kilted, jazzy, or none for the ROS-free part alone.
ROS ?= kilted
PYTHON ?= python3
VENV ?= $(if $(filter kilted,$(ROS)),.venv,.venv-$(ROS))
SETUP = $(PYTHON) tools/set_up.py --venv $(VENV) --ros $(ROS)
RUN = . $(VENV)/env.sh &&

.PHONY: demo test setup lint install-check clean

demo: setup
	@mkdir -p out
	@$(RUN) if [ -n "$$GCHA_HAS_ROS" ]; then gcha demo example --days 4 --picture out/tours.png; \
	else gcha plan example --picture out/tours.png && gcha simulate example --days 4; fi

test:
	@$(SETUP) --tests
	@$(MAKE) --no-print-directory lint
	$(RUN) python -m pytest -n 5 --dist loadfile --no-loadscope-reorder $(ARGS)

setup:
	@$(SETUP)

lint:
	$(RUN) ruff check . && ruff format --check . && mypy && lint-imports --no-cache

# Installs from a wheel, from a git URL, and with colcon on the packages of Ubuntu 22.04 and 24.04. Takes most of an hour.
install-check:
	@$(SETUP) --tests
	$(RUN) python tools/check_install.py
	$(RUN) python tools/check_workspace.py

clean:
	rm -rf $(VENV) out
