# leaders equivocate, stripe inconsistently and censor
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
shape: striped
block: 128KB
duration: 40s
faults:
  - { at: 4s, misbehave: leader, as: equivocate }
  - { at: 12s, misbehave: leader, as: inconsistent-stripes }
  - { at: 20s, misbehave: leader, as: censor }
