executor: slurm
jobs: 100
cores: 2  # for each Slurm job; a group runs its members two at a time
local-cores: 2
retries: 0  # Snakemake would retry a user's error too; tailscan run retries only killed jobs
latency-wait: 60
scheduler: greedy
rerun-incomplete: true
keep-going: true  # one bad study does not hold up the others
