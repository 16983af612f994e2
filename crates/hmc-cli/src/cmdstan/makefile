# Written by `hmc cmdstan`. This folder stands in for CmdStan, and compiles no C++.
CMDSTAN_VERSION := VERSION

.PHONY: help build clean clean-all print-STANCFLAGS always
help:
	@echo "make PATH/NAME turns PATH/NAME.stan into a program that takes CmdStan's arguments."
build clean clean-all print-STANCFLAGS always makefile:
	@:

# Through the environment, a path is text to the shell.
unexport STANCFLAGS
export HMC_TARGET = $@
export HMC_FLAGS = $(value STANCFLAGS)
%: always
	@bin/as-cmdstan make "$$HMC_TARGET" "$$HMC_FLAGS" "$$STAN_THREADS$$stan_threads"
