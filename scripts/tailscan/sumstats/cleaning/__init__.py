"""From text columns to sorted variants, with every dropped row counted."""
