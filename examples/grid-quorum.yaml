# A quorum formula for 16 members in four locations, each of which runs four operating systems.
# It outlasts the loss of one whole location and one whole operating system together: 7 members,
# where the rule of two thirds allows 5. From Alpos and Cachin, "Consensus beyond thresholds".
#
#                  system A    system B    system C    system D
#   location 1     member-0    member-1    member-2    member-3
#   location 2     member-4    member-5    member-6    member-7
#   location 3     member-8    member-9    member-10   member-11
#   location 4     member-12   member-13   member-14   member-15
#
# Append it to a committee file before the committee first starts:
#
#   tawa init grid --members 16
#   cat examples/grid-quorum.yaml >> grid/committee.yaml
quorum:
  all:
    # Three members in each of three locations. Where those are zones, write { atLeast: 3, zone: NAME }.
    - atLeast: 3
      of:
        - { atLeast: 3, of: [member-0, member-1, member-2, member-3] }
        - { atLeast: 3, of: [member-4, member-5, member-6, member-7] }
        - { atLeast: 3, of: [member-8, member-9, member-10, member-11] }
        - { atLeast: 3, of: [member-12, member-13, member-14, member-15] }
    # Three members on each of three operating systems.
    - atLeast: 3
      of:
        - { atLeast: 3, of: [member-0, member-4, member-8, member-12] }
        - { atLeast: 3, of: [member-1, member-5, member-9, member-13] }
        - { atLeast: 3, of: [member-2, member-6, member-10, member-14] }
        - { atLeast: 3, of: [member-3, member-7, member-11, member-15] }
