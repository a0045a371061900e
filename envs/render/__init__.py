"""Pictures of a world, drawn with pygame. Private."""
