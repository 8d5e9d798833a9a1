"""Several studies together: their combination, and the page that sets them side by side."""
