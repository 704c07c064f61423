# Slow enough for emulated processors on a busy machine.
name: rack
network:
  switches: [sw]
  planes: 2
  switch_delay: 200ms
  cross_link_delay: 200ms
  clock_skew: 100ms
  send_delay: 800ms
nodes: {fc1: sw, fc2: sw, fc3: sw}
tasks:
  - name: attitude
    protocol: sm
    period: 5s
    wcet: 100ms
    sensors: &all [fc1, fc2, fc3]
    replicas: *all
    actuators: *all
    state_bytes: 64
