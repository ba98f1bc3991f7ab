# make && sudo make install    builds the extension for the PostgreSQL that pg_config names, 15 or later

PG_CONFIG ?= pg_config
CARGO_PROFILE ?= release
CARGO_TARGET_DIR ?= $(abspath ../../target)
export CARGO_TARGET_DIR
library := $(CARGO_TARGET_DIR)/$(if $(filter dev,$(CARGO_PROFILE)),debug,$(CARGO_PROFILE))/libsilcdb.a

EXTENSION = silcdb
MODULE_big = silcdb
DATA = silcdb--1.0.sql
OBJS = src/arguments.o src/changes.o src/create.o src/input.o src/queries.o src/results.o src/session.o
PG_CPPFLAGS = -I../c/include
PG_CFLAGS = -std=gnu11 -Wno-declaration-after-statement $(STRICT)
# Another extension may hold another Rust, so none of the library's symbols is exported.
SHLIB_LINK = $(library) -lpthread -ldl -lm -Wl,--exclude-libs,ALL -Wl,--gc-sections

# There is nothing for the JIT to inline.
override with_llvm := no
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): src/extension.h ../c/include/silcdb.h
$(shlib): $(library)

# Cargo knows whether it is up to date. Installing does not ask, so that root needs no Rust.
$(library): $(if $(filter-out install,$(or $(MAKECMDGOALS),all)),FORCE)
	$(MAKE) -C ../c

.PHONY: FORCE
