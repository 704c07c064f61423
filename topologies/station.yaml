# A space station: 16 switches a plane, on a long spine with side branches.
#
# Modelled after stations that are assembled from modules. The loops and their
# timing are examples; frames have far to go, so the periods are long.
#
#   port-array --- port --- truss --- stbd --- stbd-array
#                             |
#                  lab2       |     airlock     hab
#                    |        |        |         |
#         dock --- node2 --- lab --- node1 --- cargo --- service --- aft-dock
#                    |
#                  lab3
#
# Plan it with:  xtplan route station.yaml
version: 1
name: station

tolerate:
  nodes: 1                  # f: in each task, this many sensors, replicas and actuators may all lie at once
  switches: 1               # g: this many switches may drop arbitrary frames

network:                    # one plane; there are g+1 identical planes
  timing: derived           # each window is as wide as its proved bound; or declared, from switch_delay
  switch_latency: 16us      # the longest that a switch holds a frame, without queueing
  clock_skew: 50us          # worst difference between two clocks
  send_delay: 500us         # worst lateness of a host, from its scheduled send
  rate: 1Gbps
  # queueing: priority      # or fifo; without it, the tasks' windows must hold both ways
  # buffer_bytes: 65536     # of each switch's port; without it, 512 KiB is assumed
  switches: [dock, node2, lab, node1, cargo, service, aft-dock,
             lab2, lab3, airlock, hab, truss, port, port-array, stbd, stbd-array]
  links:
    # The spine
    - [dock, node2]
    - [node2, lab]
    - [lab, node1]
    - [node1, cargo]
    - [cargo, service]
    - [service, aft-dock]
    # Side modules
    - [node2, lab2]
    - [node2, lab3]
    - [node1, airlock]
    - [cargo, hab]
    # The truss. Its outer cables are 40 m long, and cross a rotary joint.
    - [lab, truss]
    - [truss, port]
    - [truss, stbd]
    - {between: [port, port-array], propagation: 200ns}
    - {between: [stbd, stbd-array], propagation: 200ns}
  cross_links:              # where the planner may join the planes
    max: 4                  # at most this many positions, those of `at` included
    at: [lab]               # already installed
    never: [port, port-array, stbd, stbd-array]   # out of the crew's reach

schedule:
  cores: 3                  # of each replica

nodes:                      # each has one cable to its switch on every plane
  # Command computers
  cc1: node2
  cc2: lab
  cc3: node1
  cc4: cargo
  # Rate gyros, and the control moment gyros that turn the station
  gyro1: truss
  gyro2: lab
  gyro3: service
  cmg1: truss
  cmg2: port
  cmg3: stbd
  # Docking lidars and thruster drivers
  lidar1: dock
  lidar2: dock
  lidar3: node2
  thruster1: service
  thruster2: aft-dock
  thruster3: cargo
  # Solar array units, each with a sun sensor and a joint drive
  array1: port-array
  array2: stbd-array
  array3: truss
  # Life-support units, each with a gas analyser and a valve
  eclss1: hab
  eclss2: lab2
  eclss3: airlock
  # Other equipment
  camera: dock
  console: lab
  experiment: lab3
  antenna: truss

tasks:
  - &loop                   # the other tasks merge this one in, and say what differs
    name: attitude
    period: 50ms            # also the deadline, unless one is given
    wcet: 6ms               # worst execution time on a replica
    sensors: [gyro1, gyro2, gyro3]      # 2f+1 of each role
    replicas: [cc1, cc2, cc3]
    spares: [cc4]           # for protocols that need more replicas
    actuators: [cmg1, cmg2, cmg3]

  - <<: *loop
    name: docking
    period: 100ms
    wcet: 10ms
    sensors: [lidar1, lidar2, lidar3]
    actuators: [thruster1, thruster2, thruster3]
    sensor_bytes: 3000      # longer than a frame, so it goes in three

  - <<: *loop
    name: array-pointing
    period: 200ms
    wcet: 4ms
    sensors: [array1, array2, array3]   # a node may have several roles
    actuators: [array1, array2, array3]

  - <<: *loop
    name: atmosphere
    period: 200ms
    wcet: 4ms
    sensors: [eclss1, eclss2, eclss3]
    actuators: [eclss1, eclss2, eclss3]

flows:                      # other equipment's traffic, carried unaltered on every plane
  # bag is the least time between two frames; max_frame counts the checksum.
  - {name: docking-video, from: camera, to: [console, antenna], bag: 4ms, max_frame: 1518, priority: high}
  - {name: science, from: experiment, to: [antenna], bag: 8ms, max_frame: 1518}

# For 'xtplan advise' and 'xtplan reliability'. These figures are made up, to show
# the keys: replace them with those of your own parts.
assume:
  node_faults: [crash, corruption]   # or timing, or byzantine
  frame_loss: 1e-10         # for each frame on each cable
  signatures: false         # whether nodes can keep keys and sign
  target: 1e-8              # greatest chance that a task fails in an hour

failure_rates:              # of each part, for each hour
  nodes: {crash: 1e-5, corruption: 1e-6}
  switches: {crash: 1e-6, omission: 1e-9}
  links: 1e-7
