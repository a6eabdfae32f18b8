# Runs the jobs on a Slurm cluster: snakemake --profile profiles/slurm
# It needs the Slurm plugin: pip install ".[slurm]"
# Each rule declares its own threads, memory and run time.
executor: slurm
jobs: 100
latency-wait: 60
retries: 2  # each retry asks for more time, which a stiff model may need
# Uncomment where the cluster has no defaults for these.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
