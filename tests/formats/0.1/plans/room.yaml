version: 1
size: [8, 6]
wall_thickness: 0.2
walls:
  - [5, 0, 5, 2.5]
  - [[6, 6], [6, 5], [7, 5]]
boxes:
  - [0, 0, 1, 0.5]
polygons:
  - [[1, 6], [2, 6], [1.5, 5]]
circles:
  - [7, 1, 0.5]
starts:
  - [3.6, 2, 0.25]
goals:
  - [7, 3]
