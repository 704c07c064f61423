# Frozen: never edit.
name: services
network:
  rate: 1Gbps
  switches: [fwd, aft]
  links: [[fwd, aft]]
nodes: {s1: fwd, s2: aft, s3: aft, r1: fwd, r2: aft, r3: fwd, valve: aft, e1: fwd, e2: aft}
tasks:
  - {name: loop, period: 25ms, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [s1, s2, valve]}
managers: {nodes: [r1, r2, r3], requesters: [r1, r2], voter: single-buffer, period: 25ms, headroom: 1ms, guarded: [valve]}
jobs:
  - {name: roots, app: builtin, protocol: verified, inputs: [s1], executors: [e1, e2], verifiers: [[r1, r2, r3]], outputs: [s2],
     period: 50ms, rate: 2Mbps, timeout: 500ms}
