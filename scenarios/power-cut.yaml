# the whole committee loses power, and restarts from its disks
members: 21
fanout: 4
rtt: 100ms
bandwidth: 10Mbit
duration: 20s
faults:
  - at: 5s
    for: 3s
    crash: all
expect:
  longestPause: 10s
