# The team must change graph to finish. The rover starts in range of both stations. Its first
# waypoint is in range of the west one only, and its second of the east one only.
# With either graph alone it is blocked: --set connectivity.graphs=via-west.edges
connectivity:
  distance: 0.6
  graphs: [via-west.edges, via-east.edges]
robots:
  - {id: west, start: [-0.25, 0]}
  - {id: east, start: [0.25, 0]}
  - {id: rover, start: [-0.05, 0.3], waypoints: [[-0.78, 0.1], [0, 0.35], [0.78, 0.1]]}
duration: 90
