version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, gocritic, misspell, nolintlint, revive, unconvert, unparam, usetesting]
  settings:
    errcheck:
      # Text goes to buffers whose one write to the outside is checked.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    depguard:
      # Imports point one way: plan <- protocol <- node, dataplane <- sim, lab <- cmd.
      rules:
        nothing-imports-the-command-line:
          files: ["!**/cmd/**", "!**/examples/**"]
          deny:
            - {pkg: github.com/xtplan/xtplan/cmd, desc: the command line is the top}
        only-programs-use-the-public-planner:
          files: ["**/internal/**", "**/cmd/**", "!**/examples/**"]
          deny:
            - {pkg: github.com/xtplan/xtplan/planner$, desc: it only wraps internal/planning/planner}
        planning-knows-nothing-of-running:
          files: ["**/planner/**"]
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/protocol, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/internal/node, desc: only the plan passes from planning to running}
            - {pkg: github.com/xtplan/xtplan/dataplane, desc: only the plan passes from planning to running}
        the-verifier-stands-alone:
          files: ["**/planner/verify/**", "!$test"]
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/planning/planner, desc: the verifier shares no logic with the table builder}
        the-checker-stands-alone:
          files: ["**/internal/results/checker/**", "!$test"]
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/protocol, desc: the checker shares no logic with the protocols}
            - {pkg: github.com/xtplan/xtplan/internal/node, desc: the checker shares no logic with the protocols}
        protocols-are-pure:
          files: ["**/internal/protocol/**", "!$test"]
          deny:
            - {pkg: os, desc: a protocol does no I/O}
            - {pkg: net, desc: a protocol does no I/O}
            - {pkg: github.com/xtplan/xtplan/internal/node, desc: nodes run protocols}
            - {pkg: github.com/xtplan/xtplan/replica, desc: a protocol asks for executions and makes none}
        running-parts-know-no-fabric-or-planner:
          files: ["**/internal/protocol/**", "**/internal/node/**", "**/dataplane/**", "**/internal/services/reconfig/**", "**/internal/services/jobs/**", "**/internal/results/record/**", "**/replica/**", "**/job/**", "!$test"]
          deny:
            - {pkg: github.com/xtplan/xtplan/internal/planning/planner, desc: the plan is all that they know of planning}
            - {pkg: github.com/xtplan/xtplan/internal/fabric/sim, desc: fabrics run them}
            - {pkg: github.com/xtplan/xtplan/internal/fabric/lab, desc: fabrics run them}
            - {pkg: github.com/xtplan/xtplan/internal/fabric/fault, desc: faults are put in from outside}
  exclusions:
    rules:
      - {path: _test\.go, linters: [errcheck], text: Close}
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/xtplan/xtplan]
