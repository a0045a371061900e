"""Tables and a page from a folder of results. Private."""
