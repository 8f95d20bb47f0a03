# a minority is cut off, then half, so that nobody has a quorum
members: 31
fanout: 5
rtt: 100ms
bandwidth: 25Mbit
duration: 30s
faults:
  - at: 4s
    for: 5s
    partition: 9 followers
  - at: 14s
    for: 5s
    partition: 15 members
