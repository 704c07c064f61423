version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - exhaustive
    - forbidigo
    - gocritic
    - lll
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    errcheck:
      # Text goes to buffers whose one write to the outside is checked.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    exhaustive:
      # A default case does not count, so every switch that lacks a new protocol is named.
      default-signifies-exhaustive: false
      # Switches on these types pick out a few cases on purpose.
      ignore-enum-types: >-
        (diagram\.role|(ledger|plan|record|reflect)\.Kind|reduce\.Hash|rejoin\.Outcome|reliability\.phase|sfnt\.SegmentOp|sim\.delayMode|softswitch\.Verdict|time\.Duration|token\.Type|voter\.Mark)$
    forbidigo:
      forbid:
        - {pattern: ^record\.NewRun$, msg: build a run with package internal/run}
    lll:
      line-length: 120
      tab-width: 4
    depguard:
      # Imports point one way: plan <- protocol <- node <- services <- run <- fabrics <- cmd.
      rules:
        nothing-imports-the-command-line:
          files:
            - "!**/cmd/**"
            - "!**/examples/**"
          deny:
            - {pkg: github.com/xtplan/xtplan/cmd, desc: the command line is the top layer}
        only-programs-use-the-public-planner:
          files:
            - "**/internal/**"
            - "**/cmd/**"
            - "!**/examples/**"
          deny:
            - {pkg: github.com/xtplan/xtplan/planner$, desc: it only wraps internal/planning/planner}
        planning-does-not-import-the-runtime:
          files:
            - "**/planner/**"
            - "**/internal/planning/**"
            - "**/internal/contract/**"
            - "!$test"
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/protocol, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/internal/node, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/internal/services, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/internal/fabric, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/internal/run, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/dataplane, desc: only the plan passes from planning to running}
        the-verifier-is-independent:
          files:
            - "**/planner/verify/**"
            - "!$test"
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/planning, desc: the verifier shares no logic with the planner}
            - {pkg: github.com/xtplan/xtplan/internal/contract/tablewalk, desc: the verifier shares no logic with the planner}
        the-checker-is-independent:
          files:
            - "**/internal/results/checker/**"
            - "!$test"
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/protocol, desc: the checker shares no logic with what it checks}
            - {pkg: github.com/xtplan/xtplan/internal/node, desc: the checker shares no logic with what it checks}
            - {pkg: github.com/xtplan/xtplan/internal/services, desc: the checker shares no logic with what it checks}
        protocols-do-no-io:
          files:
            - "**/internal/protocol/**"
            - "!$test"
          deny:
            - {pkg: os, desc: a protocol does no I/O}
            - {pkg: net, desc: a protocol does no I/O}
            - {pkg: github.com/xtplan/xtplan/internal/node, desc: nodes run protocols}
            - {pkg: github.com/xtplan/xtplan/replica, desc: a protocol asks for executions and makes none}
        the-node-imports-no-service:
          files:
            - "**/internal/node/**"
            - "!$test"
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/services, desc: services attach through node.Plugin}
        the-runtime-imports-no-fabric-or-planner:
          files:
            - "**/internal/protocol/**"
            - "**/internal/node/**"
            - "**/dataplane/**"
            - "**/internal/services/**"
            - "**/internal/results/record/**"
            - "**/replica/**"
            - "**/job/**"
            - "!**/internal/services/reconfig/guardhost/**"
            - "!$test"
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/planning, desc: the plan is all that the runtime knows of planning}
            - {pkg: github.com/xtplan/xtplan/internal/fabric, desc: fabrics run these packages and inject the faults}
            - {pkg: github.com/xtplan/xtplan/internal/run, desc: fabrics run these packages and inject the faults}
  exclusions:
    rules:
      - {path: _test\.go, linters: [errcheck], text: Close}
      - {path: _test\.go|internal/run/, linters: [forbidigo]}
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/xtplan/xtplan]
