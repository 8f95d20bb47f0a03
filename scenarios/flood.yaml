# one member fills its link with garbage, false votes and distant views
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
duration: 12s
faults:
  - at: 4s
    misbehave: leaf
    as: flood
expect:
  viewChanges: 0
  inclusion: 99.9%
