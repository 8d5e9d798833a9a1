"""Sharing chromosomes among combine jobs, whose number is fixed before any file is read."""

from collections.abc import Mapping

PER_CHROMOSOME = "chromosome"
_HUMAN_SHARDS = (*map(str, range(1, 23)), "X", "other")
_MOST_ALONE = 64
_BLOCK_VARIANTS = 200_000


def shard_names(shards: int | str) -> list[str]:
    if shards == PER_CHROMOSOME:
        return list(_HUMAN_SHARDS)
    return [f"{number}of{shards}" for number in range(1, int(shards) + 1)]


def blocks(counts: Mapping[str, int]) -> list[list[str]]:
    """The chromosomes that are combined in one go: each alone, unless there are many scaffolds.

    They follow from the data alone, so that no result can depend on the sharding.
    """
    if len(counts) <= _MOST_ALONE:
        return [[chrom] for chrom in counts]
    found: list[list[str]] = []
    held = _BLOCK_VARIANTS
    for chrom, count in counts.items():
        if held + count > _BLOCK_VARIANTS:
            found.append([])
            held = 0
        found[-1].append(chrom)
        held += count
    return found


def blocks_of_shard(counts: Mapping[str, int], shard: str) -> list[list[str]]:
    """A block goes to the shard that has its name, or else to the one with the least work."""
    names = shard_names(PER_CHROMOSOME if shard in _HUMAN_SHARDS else int(shard.split("of")[-1]))
    load, mine = dict.fromkeys(names, 0), []
    sized = [(block, sum(counts[chrom] for chrom in block)) for block in blocks(counts)]
    for block, size in sorted(sized, key=lambda item: (item[0][0] not in load, -item[1])):
        chosen = block[0] if block[0] in load else min(reversed(names), key=load.__getitem__)
        load[chosen] += size
        if chosen == shard:
            mine.append(block)
    return mine
