# Builds and installs the C library: make install PREFIX=/opt/dogm. docs/c-api.md lists the variables.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
TARGET ?= $(CARGO_BUILD_TARGET)
PROFILE ?= release
CARGO ?= cargo
CARGO_FLAGS ?= --no-default-features

version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
major := $(firstword $(subst ., ,$(version)))
built := $(or $(CARGO_TARGET_DIR),target)/$(if $(TARGET),$(TARGET)/)$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
lib := $(DESTDIR)$(LIBDIR)

# The package files find the rest relative to themselves, so that the prefix can be moved or used as a sysroot.
relative = $(shell realpath --no-symlinks --canonicalize-missing --relative-to='$(1)' '$(2)')
fill = sed -e 's|@VERSION@|$(version)|g; s|@MAJOR@|$(major)|g' \
    -e 's|@LIB_TO_INCLUDE@|$(call relative,$(LIBDIR),$(INCLUDEDIR))|g' \
    -e 's|@LIB_TO_PREFIX@|$(call relative,$(LIBDIR),$(PREFIX))|g' \
    'packaging/$(notdir $(1)).in' >'$(lib)/$(1)' && chmod 644 '$(lib)/$(1)'

.PHONY: all install install-built uninstall

all:
	$(CARGO) build --lib --profile $(PROFILE) $(if $(TARGET),--target $(TARGET)) $(CARGO_FLAGS)

install: all
	$(MAKE) --no-print-directory install-built

# Needs no cargo, so it is the one to run under sudo.
install-built:
	mkdir -p '$(DESTDIR)$(INCLUDEDIR)' '$(lib)/pkgconfig' '$(lib)/cmake/dogm'
	install -m 755 '$(built)/libdogm.so' '$(lib)/libdogm.so.$(version)'
	ln -sf libdogm.so.$(version) '$(lib)/libdogm.so.$(major)'
	ln -sf libdogm.so.$(major) '$(lib)/libdogm.so'
	install -m 644 '$(built)/libdogm.a' '$(lib)'
	install -m 644 include/dogm.h include/dogm.hpp '$(DESTDIR)$(INCLUDEDIR)'
	$(call fill,pkgconfig/dogm.pc)
	$(call fill,cmake/dogm/dogm-config.cmake)
	$(call fill,cmake/dogm/dogm-config-version.cmake)

uninstall:
	rm -f '$(DESTDIR)$(INCLUDEDIR)/dogm.h' '$(DESTDIR)$(INCLUDEDIR)/dogm.hpp' '$(lib)/pkgconfig/dogm.pc' \
	    '$(lib)/libdogm.a' '$(lib)/libdogm.so' '$(lib)/libdogm.so.$(major)' '$(lib)/libdogm.so.$(version)'
	rm -rf '$(lib)/cmake/dogm'
