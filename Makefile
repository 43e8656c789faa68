# Building needs only Go. Other tools run through `go run`, so that they stay out of go.mod.
MODULE  := github.com/postern/postern
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS := -s -w -X $(MODULE)/host/internal/version.release=$(VERSION) -X main.version=$(VERSION)
MAINS   := ./host/cmd/postern ./plugin/linkedin/cmd/postern-plugin-linkedin ./plugin/linkedin/cmd/linkedin-sim
LINT    := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

# The race detector needs a C compiler.
RACE := $(shell command -v "$$(go env CC)" >/dev/null 2>&1 && [ "$$(go env CGO_ENABLED)" = 1 ] && echo -race)

.PHONY: build
build: ## Write postern, its LinkedIn plugin and the simulator to bin/
	CGO_ENABLED=0 go build -trimpath -ldflags '$(LDFLAGS)' -o bin/ $(MAINS)

.PHONY: demo
demo: ## Publish a post with a picture to the simulator, and show what readers see
	@go run ./examples/demo

.PHONY: demo-console
demo-console: ## Start the simulator and a host with a week of posts, and print a link to the console
	@go run ./internal/cmd/democonsole

.PHONY: test
test: ## Run every test, with the race detector where there is a C compiler
	go test $(RACE) -timeout 40m ./...

.PHONY: chaos
chaos: ## Publish through faults, kills and freezes, and check the promise; takes ARGS="-scenario NAME -posts N"
	go run ./internal/cmd/chaos $(ARGS)

.PHONY: bench
bench: ## Measure speed and memory beside River; BENCH=-h lists the measures and flags
	go run ./internal/cmd/bench $(BENCH)

.PHONY: lint
lint: ## Run go vet and golangci-lint
	go vet ./...
	go run $(LINT) run --timeout 30m

.PHONY: dist
dist: ## Write release archives and checksums to dist/; TARGETS=linux/amd64 chooses platforms
	go run ./internal/cmd/dist -version '$(VERSION)' $(if $(TARGETS),-targets '$(TARGETS)')

.PHONY: live-check
live-check: ## Publish, edit and delete one REAL LinkedIn post, to check Postern's assumptions; asks first
	@go run ./internal/cmd/livecheck -connection '$(CONNECTION)' -account '$(ACCOUNT)'

.PHONY: generate
generate: ## Write the plugin protocol's Go code again
	go run github.com/bufbuild/buf/cmd/buf@v1.75.0 generate

.PHONY: help
help: ## List these targets
	@awk -F':.*## ' '/^[a-z-]+:.*## / { printf "%-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
