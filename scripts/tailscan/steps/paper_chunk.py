from tailscan.paper.chunks import simulate_chunk as run

__all__ = ["run"]
