"""The parts of a download: one attempt by each protocol, and the checks on what arrived."""
