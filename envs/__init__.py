"""The simulation, the tasks and their interfaces. Private: import from `ethogym`."""
