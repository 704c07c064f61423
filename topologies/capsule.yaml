# A crew capsule and its service module: 7 switches a plane.
#
# Modelled after one of the two mirrored halves of the Orion network in
# real-time networking papers. The loops and their timing are examples.
#
#   nose --- fwd ------- mid ------- aft --- service
#               \       /   \       /
#                 cabin        bay
#
# Plan it with:  xtplan route capsule.yaml
version: 1
name: capsule

tolerate:
  nodes: 1                  # f: in each task, this many sensors, replicas and actuators may all lie at once
  switches: 1               # g: this many switches may drop arbitrary frames

network:                    # the planes are alike here; 'xtplan new retrofit' shows how they can differ
  planes: 2                 # at least g+1; named A, B, ...
  timing: derived           # each window is as wide as its proved bound; or declared, from switch_delay
  switch_latency: 16us      # the longest that a switch holds a frame, without queueing
  clock_skew: 50us          # worst difference between two clocks
  send_delay: 500us         # worst lateness of a host, from its scheduled send
  rate: 1Gbps
  queueing: fifo            # one queue at each port, as under XDP; or priority
  # buffer_bytes: 65536     # of each switch's port; without it, 512 KiB is assumed
  switches: [nose, fwd, cabin, mid, bay, aft, service]
  links:
    - [nose, fwd]
    - [fwd, cabin]
    - [fwd, mid]
    - [cabin, mid]
    - [mid, bay]
    - [mid, aft]
    - [bay, aft]
    - {between: [aft, service], propagation: 100ns}   # the umbilical, 20 m long
  cross_links:              # where the planner may join the planes
    max: 3                  # at most this many positions; g+1 is the least
    never: [service]        # it is cast off before entry

schedule:
  cores: 3                  # of each replica

nodes:                      # each has one cable to its switch on every plane
  # Inertial measurement units
  imu1: fwd
  imu2: mid
  imu3: aft
  # Flight computers
  fc1: fwd
  fc2: mid
  fc3: aft
  fc4: bay
  # Thruster drivers
  rcs1: aft
  rcs2: bay
  rcs3: mid
  # Star trackers
  star1: nose
  star2: nose
  star3: service
  # Life-support units, each with a pressure sensor and a valve
  eclss1: cabin
  eclss2: cabin
  eclss3: bay
  # Other equipment
  camera: nose
  display: cabin
  radio: service

tasks:
  - name: attitude
    protocol: crosstalk     # the default
    early: true             # decide and execute as soon as the decision is certain
    period: 25ms            # also the deadline, unless one is given
    wcet: 3ms               # worst execution time on a replica
    sensors: [imu1, imu2, imu3]     # 2f+1 of each role
    replicas: [fc1, fc2, fc3]
    spares: [fc4]           # for protocols that need more replicas
    actuators: [rcs1, rcs2, rcs3]
    sensor_bytes: 200
    output_bytes: 200
    state_bytes: 1304
    # priority: 7           # 0 to 7, as for a flow; it has no effect under queueing: fifo

  - name: guidance
    period: 100ms
    wcet: 8ms
    sensors: [star1, star2, star3]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [rcs1, rcs2, rcs3]
    sensor_bytes: 2000      # longer than a frame, so it goes in two

  - name: cabin-pressure
    period: 200ms
    deadline: 100ms
    wcet: 2ms
    sensors: [eclss1, eclss2, eclss3]   # a node may have several roles
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [eclss1, eclss2, eclss3]
    sensor_bytes: 64
    output_bytes: 32
    state_bytes: 256

flows:                      # other equipment's traffic, carried unaltered on every plane
  # bag is the least time between two frames; max_frame counts the checksum.
  - {name: docking-video, from: camera, to: [display], bag: 4ms, max_frame: 1518}
  - {name: voice, from: radio, to: [display], bag: 16ms, max_frame: 256, priority: high}

# For 'xtplan advise' and 'xtplan reliability'. These figures are made up, to show
# the keys: replace them with those of your own parts.
assume:
  node_faults: [byzantine]  # of crash, corruption, timing and byzantine
  frame_loss: 1e-10         # for each frame on each cable
  signatures: false         # whether nodes can keep keys and sign
  target: 1e-8              # greatest chance that a task fails in an hour

failure_rates:              # of each part, for each hour
  nodes: {crash: 1e-5, corruption: 1e-7, byzantine: 1e-8}
  switches: {crash: 1e-6, omission: 1e-9}
  links: 1e-7
