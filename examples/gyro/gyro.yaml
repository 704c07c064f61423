# A loop with three-axis sensors, for the Go program in this folder or for ../c/gyro.c.
network:
  switches: [fwd, mid, aft, keel]
  links: [[fwd, mid], [mid, aft], [aft, fwd], [mid, keel]]
nodes: {gyro1: fwd, gyro2: mid, gyro3: aft, fc1: fwd, fc2: mid, fc3: aft, fc4: keel,
        wheels1: fwd, wheels2: mid, wheels3: aft}
tasks:
  - name: rates
    app: gyro
    period: 50ms
    wcet: 5ms
    sensors: [gyro1, gyro2, gyro3]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [wheels1, wheels2, wheels3]
    sensor_bytes: 12
    output_bytes: 12
    state_bytes: 12
