GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := bin/tools/$(GOLANGCI_LINT_VERSION)/golangci-lint
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo development)

.PHONY: build highs demo test test-cluster lint dist clean

build: highs
	CGO_ENABLED=0 go build -tags embedhighs -ldflags "-X main.version=$(VERSION)" -o bin/offpeak ./cmd/offpeak

highs:
	go run ./mip/internal/fetch

demo: build
	bin/offpeak demo

test: highs
	go test -timeout 15m ./...

test-cluster: highs
	go test -tags cluster -count 1 -run Cluster ./internal/cluster/...

lint: $(GOLANGCI_LINT)
	$(GOLANGCI_LINT) run ./...
	go vet -tags cluster ./...

$(GOLANGCI_LINT):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

dist: highs
	packaging/dist.sh

clean:
	rm -rf bin dist
