user: root
ptp: {grandmaster: one, interface: mgmt, timestamping: software, tai_offset: 37}
hosts:
  one:
    address: 192.0.2.1
    switches:
      fore@A: {fc1: veth, "{{ fc2 }}": e1, spare: none, fore@B: e2, "aft %i/$HOME@A": veth}
      aft %i/$HOME@A: {fore@A: veth, "aft %i/$HOME@B": e3, "-f'c \"3\" `\\é": e4}
    nodes:
      fc1: {A: veth, B: e5}
  two:
    address: 192.0.2.2
    mode: xdp
    switches:
      fore@B: {fc1: e1, "{{ fc2 }}": veth, spare: none, fore@A: e2, "aft %i/$HOME@B": e3}
    nodes:
      "{{ fc2 }}": {A: e4, B: veth}
  three:
    address: 192.0.2.3
    switches:
      aft %i/$HOME@B: {fore@B: e1, "aft %i/$HOME@A": e2, "-f'c \"3\" `\\é": veth}
    nodes:
      "-f'c \"3\" `\\é": {A: e3, B: veth}
