"""What the Snakefile and the launcher need: settings, job descriptions, locks and progress."""
