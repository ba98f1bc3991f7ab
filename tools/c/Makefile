# make                        builds the static and the shared library
# make install PREFIX=DIR     installs them, with the header and the file for pkg-config
# make check                  runs the example and the tests against an installed copy, under the sanitisers

PREFIX ?= /usr/local
CARGO_PROFILE ?= release
CARGO ?= cargo
CARGO_FLAGS ?= -p silcdb-c
CARGO_TARGET_DIR ?= $(abspath ../../target)
export CARGO_TARGET_DIR

built := $(CARGO_TARGET_DIR)/$(if $(filter dev,$(CARGO_PROFILE)),debug,$(CARGO_PROFILE))
shared := libsilcdb.$(if $(filter Darwin,$(shell uname)),dylib,so)
version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../../Cargo.toml)
staged := $(CARGO_TARGET_DIR)/c-check
strict := -std=c11 -g -Wall -Wextra -Wpedantic -Werror -fsanitize=address,undefined -fno-sanitize-recover=all
pkg_config := PKG_CONFIG_PATH=$(staged)/lib/pkgconfig pkg-config

.PHONY: all install check

all:
	$(CARGO) build --locked --profile $(CARGO_PROFILE) $(CARGO_FLAGS)

# It builds nothing, so that root needs no Rust.
install:
	install -d $(DESTDIR)$(PREFIX)/include $(DESTDIR)$(PREFIX)/lib/pkgconfig
	install -m 644 include/silcdb.h $(DESTDIR)$(PREFIX)/include
	install -m 644 $(built)/libsilcdb.a $(built)/$(shared) $(DESTDIR)$(PREFIX)/lib
	sed 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(version)|' silcdb.pc.in >$(DESTDIR)$(PREFIX)/lib/pkgconfig/silcdb.pc

check: all
	rm -rf $(staged)
	$(MAKE) install PREFIX=$(staged)
	$(CC) $(strict) examples/cafes.c $$($(pkg_config) --cflags --libs silcdb) -Wl,-rpath,$(staged)/lib -o $(staged)/cafes
	$(CC) $(strict) tests/interface.c $$($(pkg_config) --cflags silcdb) $(staged)/lib/libsilcdb.a \
		$$($(pkg_config) --static --libs-only-l silcdb | sed 's/-lsilcdb//') -o $(staged)/interface
	$(CXX) -fsyntax-only -x c++ include/silcdb.h
	cd $(staged) && ./cafes town.silc | diff - $(CURDIR)/tests/cafes.txt && ./interface
