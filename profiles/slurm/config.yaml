# snakemake --profile profiles/slurm --config scale=paper
# Add your site's account and partition to default-resources, as slurm_account and slurm_partition.
executor: slurm
jobs: 100
latency-wait: 30
retries: 1 # a job that loses its node or is killed is submitted again
slurm-status-command: squeue # needs no accounting database

# Every computing job uses one thread. Memory is in MB and run time in minutes.
default-resources:
  mem_mb: 2000
  runtime: 20

set-threads:
  benchmark_area: 2

set-resources:
  matrix_table_5_replicate: { mem_mb: 4000, runtime: 20 }
  glasso_compare: { mem_mb: 2000, runtime: 30 }
  # Benchmarks measure elapsed time, so they take a node to themselves.
  benchmark_area: { mem_mb: 8000, runtime: 60, slurm_extra: "'--exclusive'" }
