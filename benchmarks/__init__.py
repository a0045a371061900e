"""The benchmark, the experiments of the papers and the command line. Private."""
