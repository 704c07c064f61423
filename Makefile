# build, demo and test need only Go and make.

XTPLAN := bin/xtplan
DEMO   := capsule --cycles 400 --fault imu1:equivocate --fault fc2:lie --fault mid@A:omit
LINT_VERSION := 2.12.2
LINTER ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINT_VERSION)

.PHONY: api manual campaigns mutants build package bench bench-planner bench-votes demo test fuzz hostile race soak interrupts risk lint generate

build:
	CGO_ENABLED=0 go build -o $(XTPLAN) ./cmd/xtplan

# dist/xtplan_VERSION_ARCH.deb, from Go and make alone. VERSION defaults to the commit's.
ARCHES := amd64 arm64
package: build
	for arch in $(ARCHES); do \
		CGO_ENABLED=0 GOOS=linux GOARCH=$$arch go build -trimpath -ldflags='-s -X github.com/xtplan/xtplan/cmd.release=$(VERSION)' -o bin/linux-$$arch/xtplan ./cmd/xtplan || exit; \
	done
	go run ./packaging -version '$(VERSION)' -native $(XTPLAN) $(ARCHES:%=bin/linux-%/xtplan)

demo: build
	@if why=$$($(XTPLAN) lab check 2>&1); then \
		echo "Running on real XDP switches: xtplan lab run $(DEMO)"; \
		$(XTPLAN) lab run $(DEMO); \
	else \
		echo "Running in the simulator, because $$why"; \
		echo "xtplan sim $(DEMO)"; \
		$(XTPLAN) sim $(DEMO); \
	fi

# 20 minutes of the lab, as root. The send delay doubles the periods, so a cycle takes 50 ms.
soak: build
	go run ./bench/soak $(XTPLAN) lab run capsule --cycles 24000 --send-delay 15ms --fault imu1:equivocate --fault rcs1:babble \
		--fault mid@A:omit --fault fc1:kill:400-499 --fault fc2:lie:1000-11999 --fault fc3:twin:12100-

# Interrupts 'lab run' and 'switch load' at 50 seeded moments each, as root.
interrupts:
	CGO_ENABLED=0 go test ./cmd -count 1 -timeout 20m -v -run 'TestAnInterrupted(Lab|Load)' -moments 50

# Two packages at a time: the lab's tests mostly wait, but cannot share a machine with many.
test:
	CGO_ENABLED=0 go test -p 2 ./...

# Debian 12's kernel, for the tests that boot guests. It is unpacked into a cache, and never installed.
.PHONY: kernel
kernel:
	.ci/kernel

# All tests of the packages that depend most on the kernel, on that one; 10 to 20 minutes. 'make test' runs a part.
.PHONY: guests
guests: kernel
	XTPLAN_GUEST=all CGO_ENABLED=0 go test -count 1 -p 1 -timeout 60m -v -run OnDebiansKernel \
		./dataplane ./internal/sys/afpacket ./internal/sys/qdisc ./cmd

# The .deb and the playbook on two emulated hosts with systemd, as root. With CI=true a missing program is a failure.
.PHONY: rack
rack: kernel
	CI=true CGO_ENABLED=0 go test -C internal/ops/deploy/racktest -tags rack -count 1 -v -timeout 90m $(RACKFLAGS)

# Every fuzz target in turn, for FUZZTIME each. What fails is kept under testdata/fuzz.
FUZZTIME := 5m
fuzz:
	@for package in $$(go list ./...); do \
		for target in $$(CGO_ENABLED=0 go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			CGO_ENABLED=0 go test $$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) || exit; \
		done; \
	done

# A million random and truncated frames at a switch, as root, and at each kind of agent.
hostile:
	XTPLAN_FRAMES=1000000 CGO_ENABLED=0 go test -v -timeout 30m -run RandomAndTruncated ./dataplane ./internal/fabric/agent

# The packages that start goroutines. The race detector needs a C compiler. Without
# optimisation its build takes about half as long.
RACY := ./dataplane ./planner/verify ./internal/planning/placement \
	$(addprefix ./internal/,fabric/agent fabric/lab node node/app/subprocess node/app/watchdog) \
	$(addprefix ./internal/,ops/capture ops/doctor ops/metrics sys/afpacket sys/netns)
race:
	CGO_ENABLED=1 go test -race -gcflags='all=-N -l -dwarf=false' -short -p 2 $(RACEFLAGS) $(RACY)

# Holds the bounds of `reliability TOPO` against simulated hours; about three minutes.
risk:
	XTPLAN_HOURS=4000 CGO_ENABLED=0 go test -count 1 -v -timeout 30m -run MonteCarlo ./internal/analysis/reliability

# 10,000 simulated requests and 200 runs of jobs under faults, and 2,000 random designs against their verdicts.
campaigns:
	CGO_ENABLED=0 go test ./internal/services/reconfig -count 1 -v -timeout 30m -run TestRequestsComplete -requests 10000
	CGO_ENABLED=0 go test ./internal/fabric/sim -count 1 -timeout 30m -run TestChainMeets -chain-trials 400
	CGO_ENABLED=0 go test ./internal/services/jobs -count 1 -v -timeout 30m -run TestCampaignOfJobs -runs 200
	CGO_ENABLED=0 go test -C internal/analysis/timing -timeout 60m -run TestEveryProved -designs 2000
	CGO_ENABLED=0 go test ./internal/fabric/sim -count 1 -timeout 30m -run TestEarlyDecisionMasks -early-cycles 100000
	CGO_ENABLED=0 go test ./internal/fabric/sim -count 1 -v -timeout 30m -run TestProvedUnlike -unlike-designs 500

# Takes each rule of a protocol out in turn, and requires that its test fails. ONLY picks by name.
mutants:
	CGO_ENABLED=0 go run ./bench/mutants '$(ONLY)'

# Runs the manual's labs and example programs too, as root; about ten minutes.
manual:
	CGO_ENABLED=0 go test ./cmd -count 1 -timeout 40m -run TestTheManualsCommandsWork -whole-manual

# Adds what is new to the listings in api/. Each line there is a promise for good.
api:
	XTPLAN_LIST=1 CGO_ENABLED=0 go test ./api ./cmd -count 1 -run 'AreThoseListed|MatchTheAPIListing'

# The linter's cache holds absolute paths, so one that two checkouts share gives false findings.
lint:
	go vet -tags cases,rack ./...
	GOLANGCI_LINT_CACHE='$(CURDIR)/bin/.lint-cache' $(LINTER) run --build-tags cases,rack

# Rebuilds the committed eBPF objects. Needs clang-14, llvm-14 and libbpf-dev.
generate:
	go generate ./dataplane

# The switch, the agents, the simulator and the lab against their peers. Needs root and rt-tests.
# ONLY names the parts to run, such as ONLY='bound latency gate'.
bench: build
	go run ./bench/speed -xtplan $(XTPLAN) $(ONLY)

# A voted change against an unvoted one. Without root, only in virtual time.
bench-votes: build
	go run ./bench/votes -xtplan $(XTPLAN)

# The planner against the CrossTalk paper's method, on TOPO. Needs python3-networkx.
bench-planner:
	go run ./bench/planner $(or $(TOPO),station)
