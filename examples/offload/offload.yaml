# A 40 Hz control loop, and two jobs on four untrusted payload computers.
name: offload
network:
  rate: 1Gbps
  switches: [fwd, mid, aft]
  links: [[fwd, mid], [mid, aft]]
nodes:
  {imu1: fwd, imu2: mid, imu3: aft, fc1: fwd, fc2: mid, fc3: aft, console: fwd,
   gpu1: fwd, gpu2: fwd, gpu3: aft, gpu4: aft, v1: fwd, v2: mid, v3: aft}
tasks:
  - {name: attitude, period: 25ms, wcet: 1ms, sensors: [imu1, imu2, imu3], replicas: [fc1, fc2, fc3], actuators: [imu1, imu2, imu3]}
jobs:
  - name: anomaly
    app: anomaly
    protocol: verified
    inputs: [console]
    executors: [gpu1, gpu2, gpu3, gpu4]
    verifiers: [[v1, v2, v3]]
    outputs: [console]
    period: 50ms
  - name: swarm
    app: swarm
    protocol: verified
    inputs: [console]
    executors: [gpu1, gpu2, gpu3, gpu4]
    verifiers: [[v1, v2, v3]]
    outputs: [console]
    period: 50ms
