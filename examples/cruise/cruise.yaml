# One control loop, for the Go program in this folder or for ../python/cruise.py.
network:
  switches: [fwd, mid, aft, keel]
  links: [[fwd, mid], [mid, aft], [aft, fwd], [mid, keel]]
nodes: {speed1: fwd, speed2: mid, speed3: aft, fc1: fwd, fc2: mid, fc3: aft, fc4: keel,
        throttle1: fwd, throttle2: mid, throttle3: aft}
tasks:
  - name: speed
    app: cruise
    period: 50ms
    wcet: 5ms
    sensors: [speed1, speed2, speed3]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [throttle1, throttle2, throttle3]
    sensor_bytes: 2
    output_bytes: 1
    state_bytes: 4
