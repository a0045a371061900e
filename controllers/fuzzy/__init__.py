"""The delivery robot of Martínez Barberá and Gómez Skarmeta, and the evolution of its blender."""
