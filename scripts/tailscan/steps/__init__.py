"""One module for each workflow job. Each reads its files, calls the package, and writes."""
