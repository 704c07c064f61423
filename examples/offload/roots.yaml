# A 40 Hz control loop, and the built-in job on three payload computers.
name: roots
network:
  rate: 1Gbps
  switches: [fwd, mid, aft]
  links: [[fwd, mid], [mid, aft]]
nodes:
  {fc1: fwd, fc2: mid, fc3: aft, camera: fwd, display: aft,
   gpu1: fwd, gpu2: mid, gpu3: aft, v1: fwd, v2: mid, v3: aft}
tasks:
  - {name: attitude, period: 25ms, wcet: 1ms, sensors: [fc1, fc2, fc3], replicas: [fc1, fc2, fc3], actuators: [fc1, fc2, fc3]}
jobs:
  - {name: roots, inputs: [camera], executors: [gpu1, gpu2, gpu3], verifiers: [[v1, v2, v3]], outputs: [display]}
