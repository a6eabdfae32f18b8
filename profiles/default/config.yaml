# Snakemake applies this profile automatically.
logger: heterocyst  # one progress bar; -p gives Snakemake's usual output
scheduler: greedy  # the default solves an integer program before each of our many short jobs
# Every file is written whole or not at all, so a killed run can simply be started again.
rerun-incomplete: true
nolock: true
