"""Gene models, intergenic stretches, and the assignment of variants to them."""
