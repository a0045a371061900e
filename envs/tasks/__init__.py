"""One module a task. Nothing here knows of Gymnasium, PettingZoo or pygame. Private."""
