"""The measurements of `ethogym speed`."""
