# An older aircraft that has been given a second plane, and new flight controls.
#
# Plane A is the network that it was built with. Plane B is new: it has a direct
# trunk to the tail, and reaches a sensor pod. The design is an example.
#
#   plane A:  nose --- bay --- cabin --- tail
#
#   plane B:  nose --- bay --- cabin     tail
#                       | \_______________/
#                      pod
#
# Plan it with:  xtplan route retrofit.yaml
version: 1
name: retrofit

tolerate: {nodes: 1, switches: 1}   # a task may ask for less in a role

network:
  timing: derived
  switch_latency: 16us
  rate: 1Gbps
  queueing: fifo
  switches:
    - nose
    - bay
    - {name: cabin, ports: 6, latency: 40us, buffer_bytes: 131072}   # a small, slow model
    - tail
    - {name: pod, planes: [B]}                # on one plane only
  links:
    - {between: [nose, bay], ports: [8, 9]}   # the existing cable keeps its ports
    - [bay, cabin]
    - {between: [cabin, tail], planes: [A], propagation: 100ns}
    - {between: [bay, tail], planes: [B], propagation: 150ns}
    - [bay, pod]                              # on plane B, since pod is

schedule:
  cores: 3

nodes:
  # Rate gyros, each with three axes
  gyro1: {at: nose, port: 1}
  gyro2: {at: {A: cabin, B: bay}}             # at another position on each plane
  gyro3: tail
  # Flight computers; a replica must be on every plane
  fc1: nose
  fc2: bay
  fc3: tail
  fc4: cabin
  # Electronics of the control surfaces
  ace1: bay
  ace2: {at: tail, propagation: 50ns}
  ace3: {at: {A: tail, B: cabin}}
  # Old equipment with one cable
  thermometer: {at: cabin, planes: [A], rate: 100Mbps}
  heater: {at: bay, planes: [A], rate: 100Mbps}
  # Other equipment
  camera: pod
  recorder: tail
  display: nose

tasks:
  # A chain: each task takes the output of the one before, in the same cycle.
  - name: rates
    period: 40ms
    wcet: 1ms
    sensors: [gyro1, gyro2, gyro3]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    sensor_bytes: 12          # x, y and z; an app can fuse them field by field
    output_bytes: 12
    state_bytes: 12

  - name: control
    after: rates              # in place of sensors
    wcet: 2ms
    replicas: [fc2, fc3, fc4] # on other computers
    spares: [fc1]
    output_bytes: 48
    state_bytes: 256

  - name: surfaces
    after: control
    early: true
    deadline: 30ms            # from the gyros' send
    wcet: 1ms
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [ace1, ace2, ace3]
    output_bytes: 32
    state_bytes: 64

  # One sensor and one actuator, which 'xtplan route' names as single points of failure.
  - name: heating
    period: 200ms
    wcet: 1ms
    tolerate: {sensors: 0, actuators: 0}
    sensors: [thermometer]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [heater]
    sensor_bytes: 8
    output_bytes: 8
    state_bytes: 16

flows:
  - {name: video, from: camera, to: [display, recorder], bag: 4ms}   # on plane B, the camera's
  - {name: flight-data, from: fc1, to: [recorder], bag: 32ms, max_frame: 512, planes: [A]}
