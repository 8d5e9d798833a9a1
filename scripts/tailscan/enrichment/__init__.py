"""From gene scores to biology: gene sets, gene properties and identifiers."""
