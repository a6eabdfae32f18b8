# snakemake --profile profiles/slurm      Needs the extra: pip install ".[slurm]"
# Each rule declares its own threads, memory and run time.
executor: slurm
jobs: 100
latency-wait: 60
retries: 2  # each with more time, which a stiff model may need
# Uncomment where the cluster has no defaults for these.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
