# Each plane is a ring of four switches, with cross-links cabled at every position.
#
#   fwd --- left
#    |        |
#  right --- aft
name: managed
network:
  rate: 1Gbps
  switches: [fwd, left, aft, right]
  links: [[fwd, left], [left, aft], [aft, right], [right, fwd]]
  cross_links: {at: [fwd, left, aft, right]}
nodes: {imu1: fwd, imu2: fwd, imu3: left, fc1: fwd, fc2: left, fc3: aft,
        rcs1: left, rcs2: aft, rcs3: right, mgr1: fwd, mgr2: aft, mgr3: right}
tasks:
  - name: attitude
    period: 25ms
    wcet: 2ms
    sensors: [imu1, imu2, imu3]
    replicas: [fc1, fc2, fc3]
    actuators: [rcs1, rcs2, rcs3]
managers:
  nodes: [mgr1, mgr2, mgr3]     # 2f+1
  requesters: [fc1, fc2, fc3]   # replicas request a quarantine on their own when a sensor misbehaves
  headroom: 2ms                 # how much slower the routes of a later plan may be
  guarded: [rcs3]               # this actuator cannot vote, so the guards of its switches vote for it
