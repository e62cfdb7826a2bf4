GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := bin/tools/$(GOLANGCI_LINT_VERSION)/golangci-lint
APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := bin/tools/$(APIDIFF_VERSION)/apidiff
COMPAT := APIDIFF=$(abspath $(APIDIFF)) go test -tags compat -count 1 ./test/compat
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo development)
PREFIX ?= /usr/local
INSTALL_SH = PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' packaging/install.sh
OCPP_RPC := test/ocpp/node_modules/.package-lock.json

# The race detector makes code many times slower, so it gets only what runs side by side. These
# packages are about that. Their tests all run, but for those that only move much data.
RACE_PACKAGES := ./meters ./mip/... ./test/ocpp $(addprefix ./internal/,cli/service clock cluster control feed gateway solver)
RACE_SKIP := BatchBeyond|FullDisk|LargeJob|OverAThousand
# Most tests of these packages check rules, one step at a time. The named ones overlap work or cut it off.
RACE_SAMPLED := ./daemon ./simulator ./web ./pricing ./internal/study/replay
RACE_TESTS := AWholeNight AddReplaceAndRevoke BrokerAway BrokerLost ClockJumps ManyMetersAtOnce PlanByHandEndsTheWait \
	ReloadTouches SitesShareAFetch StoppingInMidSolve StuckSolve ChargersServe JoinWithLogins \
	HomeAssistantFollows StudiesPublish Cores CutOff ForTheExpectedDays StoredPlans

.PHONY: build install uninstall highs demo test test-cluster test-race compat compat-selfcheck lint dist clean

build: highs
	CGO_ENABLED=0 go build -tags embedhighs -ldflags "-X main.version=$(VERSION)" -o bin/offpeak ./cmd/offpeak

# It builds only if a source is newer than the binary, so `make build && sudo make install` needs no Go as root.
install:
	@[ -x bin/offpeak ] && [ -z "$$(find go.mod $$(ls -d */ | grep -vxE 'bin/|dist/|configs/|data/') -type f -newer bin/offpeak)" ] || $(MAKE) build
	$(INSTALL_SH) install bin/offpeak

uninstall:
	$(INSTALL_SH) uninstall

highs:
	go run ./mip/internal/fetch

demo: build
	bin/offpeak demo

test: highs $(OCPP_RPC)
	go test -timeout 15m ./...

test-cluster: highs
	go test -tags cluster -count 1 -run Cluster ./internal/cluster/...

test-race: highs $(OCPP_RPC)
	@for name in $(RACE_TESTS); do grep -qsE "^func Test\w*$$name" $(RACE_SAMPLED:%=%/*_test.go) || { echo "RACE_TESTS: no test matches $$name"; exit 1; }; done
	go test -race -skip '$(RACE_SKIP)' $(RACE_PACKAGES)
	go test -race -run "$$(echo $(RACE_TESTS) | tr ' ' '|')" $(RACE_SAMPLED)

compat: highs $(APIDIFF)
	$(COMPAT) -run TestTheReleaseStillWorks

compat-selfcheck: highs $(APIDIFF)
	$(COMPAT) -run TestEachKindOfBreakIsFound

lint: $(GOLANGCI_LINT)
	$(GOLANGCI_LINT) run ./...
	go vet -tags cluster,compat ./...

$(GOLANGCI_LINT):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

$(APIDIFF):
	GOBIN=$(abspath $(@D)) go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

# Without npm, the tests against ocpp-rpc are skipped, which fails them in CI.
$(OCPP_RPC): test/ocpp/package-lock.json
	if command -v npm >/dev/null; then cd test/ocpp && npm ci --ignore-scripts --no-audit --no-fund; fi

dist: highs
	packaging/dist.sh

clean:
	rm -rf bin dist
