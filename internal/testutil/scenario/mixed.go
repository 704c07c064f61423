package scenario

// MixedPlanes is a small topology that has one of each way in which planes can differ. Plane A is a line, and
// plane B a star with one more switch. Sensor s3 and actuator a3 have one plane each, and r3 has two positions.
// Its task's entry ends in "wcet: 1ms}", where a test can add keys.
const MixedPlanes = `name: mixed
network:
  switches: [fwd, {name: mid, ports: 12}, aft, {name: pod, planes: [B]}]
  links:
    - {between: [fwd, mid], ports: [9, 11]}
    - {between: [mid, aft], planes: [A]}
    - {between: [fwd, aft], planes: [B]}
    - [fwd, pod]
  cross_links: {max: 2, at: [fwd, mid]}
nodes:
  s1: {at: fwd, port: 7}
  s2: mid
  s3: pod
  r1: fwd
  r2: mid
  r3: {at: {A: aft, B: mid}}
  r4: aft
  a1: fwd
  a2: aft
  a3: {at: aft, planes: [A]}
flows:
  - {name: status, from: s3, to: [r1], bag: 16ms, max_frame: 100}
  - {name: command, from: r1, to: [a2, a3], bag: 16ms, max_frame: 100}
tasks:
  - {name: loop, protocol: crosstalk, period: 40ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], spares: [r4],
     actuators: [a1, a2, a3], wcet: 1ms}
`
