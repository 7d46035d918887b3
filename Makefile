# `make help` lists the targets.

VERSION := 0.1.0
BUILD ?= build
PREFIX ?= /usr/local
DEB_DIR ?= $(BUILD)/deb
PYTHON := /usr/bin/python3
FUZZ_S ?= 300
JOBS := $(shell nproc)
PARALLEL = $(MAKE) --no-print-directory $(if $(findstring jobserver,$(MAKEFLAGS)),,-j$(JOBS))
SAY := $(if $(findstring s,$(firstword -$(MAKEFLAGS))),:,echo)

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wformat=2 -Wvla -Werror
PROJECT_FLAGS = -std=c11 -D_GNU_SOURCE -DAMPHERD_VERSION='"$(VERSION)"' -I. -isystem $(BUILD)/generated \
	-isystem /usr/include/postgresql $(WARNINGS)
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
SANITIZED = $(PARALLEL) BUILD=build/sanitized CFLAGS='$(SANITIZE)'
# clang 14 takes a variable that is only there for its clean-up for unused.
CLANG_FLAGS := -Wno-unused-variable
FUZZED = $(PARALLEL) BUILD=build/fuzz CC=clang \
	CFLAGS='$(SANITIZE) -fsanitize=float-cast-overflow,fuzzer-no-link $(CLANG_FLAGS)'

COMMON_LIBS := -lpaho-mqtt3as -lprotobuf-nanopb -ljson-c -linih -lsodium -lcrypto -lm -pthread
# The archives are built in to keep the agent under 12 MiB resident.
AGENT_LIBS := -l:libsqlite3.a -l:libsodium.a -l:libgps.a -lsystemd
SERVER_LIBS := -lpq -lcurl -larchive -lmicrohttpd -lgnutls -llapacke -lopenblas
WEB_LIBRARIES := $(addprefix /usr/share/javascript/,chart.js/chart.min.js leaflet/leaflet.min.js leaflet/leaflet.css \
	leaflet/leaflet.markercluster.min.js leaflet/MarkerCluster.css)
WEB_TOOLS := .ci/web/node_modules/.bin
PRETTIER := $(WEB_TOOLS)/prettier --log-level warn --print-width 120

find = $(sort $(shell find $(1) -name '$(2)'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %/main.c,$(call find,$(1),*.c)))
SOURCES := $(call find,agent common server tests,*.c)
HEADERS := $(call find,agent common server tests,*.h)
SCRIPTS := .ci/run deploy/debian/postinst deploy/debian/prerm $(shell grep -rlE '^.!/usr/bin/env bash' deploy tests)
PROTO := $(patsubst schema/%.proto,$(BUILD)/generated/%.pb.c,$(wildcard schema/*.proto))
UNIT_TESTS := $(patsubst tests/unit/%.c,%,$(wildcard tests/unit/test_*$(T)*.c))
FUZZERS := $(patsubst tests/fuzz/%.c,build/fuzz/%,$(wildcard tests/fuzz/fuzz_*$(T)*.c))
PROGRAMS := $(addprefix $(BUILD)/bin/ampherd-,agent server sim local)

.PHONY: all demo programs test unit firmware cross agent-objects system bench models lint lint-web tidy format clean help
.PHONY: field install deb fuzz test-packages sanitized-programs release-data check
.DELETE_ON_ERROR:
.SECONDARY:

all: ## Build the programs into build/bin
	@deploy/install-packages build
	+@$(PARALLEL) programs

demo: all ## Run a server and 25 simulated scooters under build/demo
	@deploy/install-packages run
	@deploy/demo build/demo

install: all ## Install the programs, manuals and systemd units under PREFIX (/usr/local); takes DESTDIR
	@for part in agent server; do deploy/install-part $$part $(BUILD) '$(PREFIX)' '$(DESTDIR)' || exit 1; done

deb: all ## Build the agent's and the server's Debian packages into build/deb
	@deploy/install-packages deb
	@for part in agent server; do deploy/make-deb $$part $(BUILD) $(VERSION) '$(DEB_DIR)' || exit 1; done

test: ## Install what is missing and run every test
	@deploy/install-packages build
	+@$(PARALLEL) test-packages programs sanitized-programs
	+@$(PARALLEL) firmware unit
	@$(MAKE) --no-print-directory system
	@$(call count_skips,build/sanitized)

# The system tests of `make check`.
CHECKED := $(addprefix tests/system/test_,promises.py whole_path.py api.py decode.py convert.py swaps_and_gbfs.py)

check: all ## Run the unit tests and the main system tests, without sanitizers, in under 2 minutes
	@deploy/install-packages run test
	+@$(PARALLEL) --keep-going --output-sync=target $(UNIT_TESTS:%=run-%)
	@AMPHERD_PLAIN=1 $(PYTHON) -m pytest --numprocesses 3 --dist loadgroup $(CHECKED)
	@$(call count_skips,$(BUILD))

test-packages:
	@deploy/install-packages run deb test

unit: ## Run the unit tests under ASan and UBSan; T=WORD picks some by name
	+@$(SANITIZED) --keep-going --output-sync=target $(UNIT_TESTS:%=run-%)
	@$(call count_skips,build/sanitized)

run-test_%: $(BUILD)/tests/test_%
	@$< >$<.log 2>&1; status=$$?; cat $<.log; exit $$status

count_skips = awk '/there is no \.\.\/shared/ { n++ } END { if (n) print "Unit tests skipped for want of ../shared: " n }' \
	/dev/null $(UNIT_TESTS:%=$(1)/tests/%.log)

firmware: ## Check that the pure code suits a Cortex-M4F
	@tests/firmware/check $(BUILD)/firmware $(call find,common/battery common/monitor agent/core,*.c)

system: all sanitized-programs ## Run the black-box tests; T=PATH picks some
	$(PYTHON) -m pytest $(or $(T),--numprocesses 5 --dist loadgroup tests/system tests/browser)

field: all ## Hold the figures on field logs, through the whole running product; T=WORD picks some by name
	@deploy/install-packages run test
	$(PYTHON) -m pytest --numprocesses 2 -k '$(T)' -rP tests/field

bench: all ## Measure speed and memory; T=WORD picks some by name
	@deploy/install-packages run test
	@failed=0; for bench in tests/bench/bench_*$(T)*.py; do $(PYTHON) $$bench || failed=1; done; exit $$failed

fuzz: ## Fuzz each parser for FUZZ_S (300) seconds; T=WORD picks some by name
	@deploy/install-packages build fuzz
	+@test -z "$(FUZZERS)" || $(FUZZED) $(FUZZERS)
	@tests/fuzz/run '$(FUZZ_S)' $(FUZZERS)

models: all ## Refit the built-in battery models on ../shared/data
	@deploy/make-models
	@$(PARALLEL) programs

release-data: ## Remake tests/compat/COMMIT, with the programs of that commit; COMMIT=cb4cffd
	@test -n '$(COMMIT)' || { echo 'Name the release, as in: make release-data COMMIT=cb4cffd' >&2; exit 2; }
	@deploy/install-packages run test
	@mkdir -p build/released/$(COMMIT) && git archive $(COMMIT) | tar -x -C build/released/$(COMMIT)
	+@$(MAKE) --no-print-directory -C build/released/$(COMMIT)
	@cd tests && AMPHERD_TREE=../build/released/$(COMMIT) AMPHERD_PLAIN=1 $(PYTHON) -m compat.record $(COMMIT)

lint: ## Check and analyse all code: C, shell, Python and JavaScript
	@deploy/install-packages build test lint
	@echo "clang-format"; clang-format --dry-run --Werror $(SOURCES) $(HEADERS)
	@echo "includes"; tests/layout/check
	@echo "shellcheck"; shellcheck --external-sources --check-sourced $(SCRIPTS)
	@echo "flake8"; $(PYTHON) -m flake8
	@echo "cross"; $(MAKE) --no-print-directory -s cross
	@echo "prettier, ESLint, tsc"; $(MAKE) --no-print-directory lint-web
	@echo "clang-tidy"; $(MAKE) --no-print-directory tidy

lint-web: $(WEB_TOOLS)
	@$(PRETTIER) --check server/web
	@$(WEB_TOOLS)/eslint --config .ci/web/eslint.config.mjs server/web
	@$(WEB_TOOLS)/tsc --project .ci/web

$(WEB_TOOLS): .ci/web/package-lock.json
	@cd .ci/web && npm ci --silent --ignore-scripts --no-audit --no-fund
	@touch $@

# The libraries' headers are the same on every processor, so this machine's serve. Nothing is linked or run.
cross: ## Compile the agent's sources for 64-bit and 32-bit ARM Linux
	+@for target in aarch64-linux-gnu arm-linux-gnueabihf; do $(PARALLEL) BUILD=build/cross/$$target \
		CFLAGS='-O0 $(CLANG_FLAGS)' \
		CC="clang --target=$$target -nostdlibinc -isystem /usr/$$target/include -idirafter /usr/include \
			-idirafter /usr/include/$$(gcc -print-multiarch)" \
		agent-objects || exit 1; done

agent-objects: $(call objects,agent common) $(BUILD)/obj/agent/main.o $(PROTO:.c=.o)
	@:

tidy: $(PROTO)
	@printf '%s\n' $(or $(FILES),$(SOURCES)) | \
		xargs -P $(JOBS) -I{} clang-tidy --quiet {} -- -fno-caret-diagnostics $(subst ',,$(subst ",\",$(PROJECT_FLAGS)))

format: ## Format the sources; FILES=... picks some
	@clang-format -i $(or $(FILES),$(SOURCES) $(HEADERS))
	@test -n "$(FILES)" || ! test -d $(WEB_TOOLS) || $(PRETTIER) --write server/web

clean: ## Remove what was built
	rm -rf $(addprefix build/,bench bin cross deb firmware fuzz generated obj released sanitized tests) build/*.a

help: ## Show this list
	@sed -nE 's/^([a-z-]+):.*## (.*)/  make \1\t\2/p' Makefile | expand -t 20

# Programs

programs: $(PROGRAMS)
	@:

# The tests start these by the thousand, and with the sanitizers built in each start costs a third less.
sanitized-programs:
	+@$(SANITIZED) LDFLAGS='-static-libasan -static-libubsan' programs

LINK = @mkdir -p $(@D); $(SAY) "  LINK $@"; $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -Wl,--as-needed

$(BUILD)/bin/ampherd-agent: $(BUILD)/obj/agent/main.o $(BUILD)/libagent.a $(BUILD)/libcommon.a
	$(LINK) $(AGENT_LIBS) $(COMMON_LIBS)

$(BUILD)/bin/ampherd-sim: $(BUILD)/obj/agent/sim/cli/main.o $(BUILD)/libagent.a $(BUILD)/libcommon.a
	$(LINK) $(AGENT_LIBS) $(COMMON_LIBS)

$(BUILD)/bin/ampherd-server: $(BUILD)/obj/server/main.o $(BUILD)/libserver.a $(BUILD)/libcommon.a
	$(LINK) $(SERVER_LIBS) $(COMMON_LIBS)

$(BUILD)/bin/ampherd-local: deploy/ampherd-local $(wildcard deploy/local/*.sh)
	@mkdir -p $(@D); awk '$$1 == "source" { if (system("cat " $$2)) exit 1; next } { sub(/@VERSION@/, "$(VERSION)") } 1' \
		$< >$@.new && chmod +x $@.new && mv $@.new $@

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(addprefix $(BUILD)/lib,agent.a server.a common.a)
	$(LINK) -lcmocka $(AGENT_LIBS) $(SERVER_LIBS) $(COMMON_LIBS)

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(addprefix $(BUILD)/lib,fuzz.a agent.a server.a common.a)
	$(LINK) -fsanitize=fuzzer $$(sed -n 's/^STUB(\(.*\));/-Wl,--wrap=\1/p' tests/fuzz/fuzz_$*.c) \
		$(AGENT_LIBS) $(SERVER_LIBS) $(COMMON_LIBS)

$(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(BUILD)/libagent.a $(BUILD)/libcommon.a
	$(LINK) $(AGENT_LIBS) $(COMMON_LIBS)

$(BUILD)/bench/%.so: tests/bench/%.c
	@mkdir -p $(@D); $(CC) $(PROJECT_FLAGS) $(CFLAGS) -shared -fPIC -o $@ $<

$(BUILD)/libcommon.a: $(call objects,common) $(PROTO:.c=.o) $(BUILD)/generated/common_files.o
$(BUILD)/libagent.a: $(call objects,agent)
$(BUILD)/libserver.a: $(call objects,server) $(BUILD)/generated/server_files.o $(BUILD)/generated/web_files.o
$(BUILD)/libfuzz.a: $(filter-out $(BUILD)/obj/tests/fuzz/fuzz_%,$(call objects,tests/fuzz))
$(BUILD)/lib%.a:
	@mkdir -p $(@D); rm -f $@; $(AR) rcs $@ $^

# Objects

$(addprefix $(BUILD)/obj/,common/battery/%.o common/monitor/%.o agent/core/%.o): WARNINGS += -Wdouble-promotion

$(BUILD)/obj/%.o: %.c | $(PROTO)
	@mkdir -p $(@D); $(SAY) "  CC   $<"; $(CC) $(PROJECT_FLAGS) $(CPPFLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

$(BUILD)/generated/%.o: $(BUILD)/generated/%.c
	@$(CC) $(PROJECT_FLAGS) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

$(BUILD)/generated/%.pb.c: schema/%.proto schema/%.options
	@mkdir -p $(@D); cd schema && $(PYTHON) /usr/bin/nanopb_generator.py -q -D $(abspath $(@D)) $*.proto

$(BUILD)/generated/common_files.c: $(call find,common,*.json)
$(BUILD)/generated/server_files.c: deploy/broker/acl deploy/broker/mosquitto.conf $(call find,schema,*.sql) schema/openapi.yaml
$(BUILD)/generated/web_files.c: $(filter-out %.d.ts,$(wildcard server/web/*)) $(WEB_LIBRARIES)
$(BUILD)/generated/%_files.c: deploy/embed
	@mkdir -p $(@D); deploy/embed $*_files $(filter-out deploy/embed,$^) >$@

-include $(SOURCES:%.c=$(BUILD)/obj/%.d)
