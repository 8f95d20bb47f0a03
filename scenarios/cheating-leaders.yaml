# leaders equivocate, stripe inconsistently and censor
members: 31
fanout: 5
rtt: 100ms
bandwidth: 25Mbit
shape: striped
block: 128KB
duration: 40s
faults:
  - { at: 4s, misbehave: leader, as: equivocate }
  - { at: 12s, misbehave: leader, as: inconsistent-stripes }
  - { at: 20s, misbehave: leader, as: censor }
