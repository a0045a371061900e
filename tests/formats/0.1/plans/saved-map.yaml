# Ethogym map, format version 1
image: "saved-map.pgm"
mode: trinary
resolution: 0.070000
origin: [-0.030000, -0.015000, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
