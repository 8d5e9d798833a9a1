"""Facts about assemblies: names, chromosomes and known variants."""
