# yaml-language-server: $schema=./topology.schema.json
# Six regions of Google Cloud as ResilientDB measured them, from table 4.1 of Teixeira,
# "Self-adapting BFT consensus" (Kauri Adaptive). The members and the fanout are those of its first scenario.
heuristic: auto
goal: latency
fanout: 6
payload: 1KB

# Round trips in ms. One triangle is enough.
latency:
  oregon: { oregon: 1, iowa: 38, montreal: 65, belgium: 136, taiwan: 118, sydney: 161 }
  iowa: { iowa: 1, montreal: 33, belgium: 98, taiwan: 153, sydney: 172 }
  montreal: { montreal: 1, belgium: 82, taiwan: 186, sydney: 202 }
  belgium: { belgium: 1, taiwan: 252, sydney: 272 }
  taiwan: { taiwan: 1, sydney: 137 }
  sydney: { sydney: 1 }

# What one connection carries, in Mbit/s.
bandwidth:
  oregon: { oregon: 7998, iowa: 669, montreal: 371, belgium: 194, taiwan: 188, sydney: 136 }
  iowa: { iowa: 10004, montreal: 752, belgium: 243, taiwan: 144, sydney: 120 }
  montreal: { montreal: 7977, belgium: 283, taiwan: 111, sydney: 102 }
  belgium: { belgium: 9728, taiwan: 79, sydney: 66 }
  taiwan: { taiwan: 7998, sydney: 160 }
  sydney: { sydney: 7977 }

# The table gives no uplinks, so each is the bandwidth within its region.
zones:
  oregon: { members: 8, uplink: 7998Mbit }
  iowa: { members: 7, uplink: 10004Mbit }
  montreal: { members: 7, uplink: 7977Mbit }
  belgium: { members: 7, uplink: 9728Mbit }
  taiwan: { members: 7, uplink: 7998Mbit }
  sydney: { members: 7, uplink: 7977Mbit }
