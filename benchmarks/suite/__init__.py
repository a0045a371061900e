"""Running agents on fixed episodes. Private: use `ethogym.benchmark`."""
