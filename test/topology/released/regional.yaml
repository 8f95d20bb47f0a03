# yaml-language-server: $schema=./topology.schema.json
# A continent: the regional setting of Neiheiser, Matos and Rodrigues,
# "The quest for scaling BFT consensus through tree-based vote aggregation" (Kauri).
latency: 100ms
payload: 32KB
zones:
  regional:
    members: 100
    uplink: 100Mbit
