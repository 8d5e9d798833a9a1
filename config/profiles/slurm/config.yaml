executor: slurm
jobs: 100
cores: 2  # for each Slurm job; a group runs its members two at a time
local-cores: 2
retries: 2  # memory and time grow with each attempt
latency-wait: 60
scheduler: greedy
rerun-incomplete: true
keep-going: true  # one bad study does not hold up the others
group-components:
  chromosomes: 25
