cores: all
scheduler: greedy  # the default solver costs more time than these short jobs take
rerun-incomplete: true
keep-going: true  # one bad study does not hold up the others
