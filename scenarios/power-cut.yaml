# the whole committee loses power, and restarts from its disks
members: 31
fanout: 5
rtt: 100ms
bandwidth: 25Mbit
duration: 20s
faults:
  - at: 5s
    for: 3s
    crash: all
expect:
  longestPause: 10s
