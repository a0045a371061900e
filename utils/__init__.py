"""Errors, files, settings, threads, geometry and the kernel decorators. Private."""
