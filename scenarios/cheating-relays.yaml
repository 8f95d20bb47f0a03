# relays cheat in four ways, and every correct vote still counts
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
duration: 24s
faults:
  - { at: 4s, for: 4s, misbehave: 2 relays, as: drop-payload }
  - { at: 9s, for: 4s, misbehave: 2 relays, as: drop-votes }
  - { at: 14s, for: 4s, misbehave: 2 relays, as: last-moment }
  - { at: 19s, misbehave: 2 relays, as: bad-sums }
expect:
  viewChanges: 0
  inclusion: 99.9%
