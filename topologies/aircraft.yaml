# A wide-body airliner: 8 switches a plane, densely meshed.
#
# Modelled after the A380-like network of the FlyByWire flight simulator, whose
# switch numbers it keeps (there is no 8). The equipment, the loops and their
# timing are examples. Its cables are ten times as fast as AFDX's: at 100 Mbit/s,
# one faulty replica can delay igor, om and tc past the deadlines.
#
# Plan it with:  xtplan route aircraft.yaml
version: 1
name: aircraft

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
  switches: [sw1, sw2, sw3, sw4, sw5, sw6, sw7, sw9]
  links:
    # Flight deck
    - [sw1, sw2]
    - [sw1, sw3]
    - [sw1, sw9]
    - [sw2, sw4]
    - [sw2, sw9]
    # Avionics bay
    - [sw3, sw4]
    - [sw3, sw5]
    - [sw3, sw7]
    - [sw3, sw9]
    - [sw4, sw6]
    - [sw4, sw7]
    - [sw4, sw9]
    # Wings and tail
    - [sw5, sw6]
    - [sw5, sw7]
    - [sw6, sw7]
  cross_links:
    max: 3                  # the planner joins the planes at no more positions than this

schedule:
  cores: 3                  # of each replica

nodes:                      # each has one cable to its switch on every plane
  # Air data and inertial reference units
  adiru1: sw1
  adiru2: sw2
  adiru3: sw9
  # Primary flight computers
  prim1: sw3
  prim2: sw4
  prim3: sw9
  prim4: sw7
  # Control surface drives
  elevator1: sw5
  elevator2: sw6
  elevator3: sw7
  aileron1: sw5
  aileron2: sw6
  aileron3: sw7
  # Radio altimeters
  radalt1: sw5
  radalt2: sw6
  radalt3: sw7
  # Thrust lever drives
  thrust1: sw1
  thrust2: sw2
  thrust3: sw9
  # Fuel units, each with tank gauges and a transfer valve
  fuel1: sw5
  fuel2: sw6
  fuel3: sw7
  # Other equipment
  radar: sw9
  display1: sw1
  display2: sw2
  recorder: sw7

tasks:
  - &loop                   # the other tasks merge this one in, and say what differs
    name: pitch
    period: 25ms            # also the deadline, unless one is given
    wcet: 3ms               # worst execution time on a replica
    sensors: [adiru1, adiru2, adiru3]   # 2f+1 of each role
    replicas: [prim1, prim2, prim3]
    spares: [prim4]         # for protocols that need more replicas
    actuators: [elevator1, elevator2, elevator3]
    sensor_bytes: 200
    output_bytes: 64
    state_bytes: 128

  - <<: *loop
    name: roll
    actuators: [aileron1, aileron2, aileron3]

  - <<: *loop
    name: autothrust
    period: 50ms
    wcet: 5ms
    sensors: [radalt1, radalt2, radalt3]
    actuators: [thrust1, thrust2, thrust3]

  - <<: *loop
    name: fuel-trim
    period: 200ms
    wcet: 6ms
    sensors: [fuel1, fuel2, fuel3]      # a node may have several roles
    actuators: [fuel1, fuel2, fuel3]
    sensor_bytes: 750

flows:                      # other equipment's traffic, carried unaltered on every plane
  # bag is the least time between two frames; max_frame counts the checksum.
  - {name: weather, from: radar, to: [display1, display2], bag: 8ms, max_frame: 1518}
  # vl is for equipment whose id is fixed; otherwise the planner picks one.
  - {name: flight-data, vl: 4000, from: display1, to: [recorder], bag: 32ms, max_frame: 512, priority: high}

# For 'xtplan advise' and 'xtplan reliability'. These figures are made up, to show
# the keys: replace them with those of your own parts.
assume:
  node_faults: [byzantine]  # of crash, corruption, timing and byzantine
  frame_loss: 1e-11         # for each frame on each cable
  signatures: true          # whether nodes can keep keys and sign
  target: 1e-9              # greatest chance that a task fails in an hour

failure_rates:              # of each part, for each hour
  nodes: {crash: 5e-6, corruption: 1e-7, byzantine: 1e-8}
  switches: {crash: 1e-6, omission: 1e-9}
  links: 1e-7
