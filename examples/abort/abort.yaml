# The rate, execution time and sizes are those of the IGOR paper's Ascent Abort-2
# case study (section VI-E). The network is an example.
name: abort
network:
  switches: [fwd, mid, aft]
  links: [[fwd, mid], [mid, aft], [aft, fwd]]
schedule: {cores: 3}
nodes: {imu1: fwd, imu2: mid, imu3: aft, fc1: fwd, fc2: mid, fc3: aft, fc4: mid,
        valve1: fwd, valve2: mid, valve3: aft}
tasks:
  - name: attitude
    app: abort
    period: 25ms
    wcet: 9.6ms
    sensors: [imu1, imu2, imu3]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [valve1, valve2, valve3]
    sensor_bytes: 772
    output_bytes: 376
    state_bytes: 1304
