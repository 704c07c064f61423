# Frozen: never edit.
name: joint
tolerate: {switches: 0}
network: {switches: [cable], passive: [cable]}
nodes: {camera: cable, display: cable}
flows:
  - {name: video, from: camera, to: [display], bag: 2ms}
