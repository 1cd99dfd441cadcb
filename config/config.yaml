# Override any entry on the command line: snakemake --config scale=paper

scale: quick # quick: fewer replicates. paper: the papers' counts
seed: 1 # every random stream derives from this and from the name of what it simulates

data_mirror: null # a folder searched before the network; else OFFKILTER_DATA_MIRROR
require_data: false # true: a data set that cannot be had is an error
offline: false # true: attempt no download
download_timeout: 10 # seconds to wait for a silent server; a second try waits twice as long
compare_published: true # also compare with results/published/, as regression values

matrix:
  sides: [6, 18, 30, 42] # Table 5 pairs every number of rows with every number of columns
  example_replicates: { example_1: 30, example_2: 5, example_3: 2 } # for the checks; figures show the first
  quick:
    replicates: 2 # of Table 5
    most_cells: 756 # larger shapes are left out
    simulated_variances: 600 # behind each pair of Hardin-Rocke constants: replicates times cells
  paper:
    replicates: 15
    most_cells: 1764
    simulated_variances: 6000

edgewise:
  grid:
    graph: [erdos, knn, scalefree]
    p: [3, 10]
    n: [50, 100, 200, 300]
    contamination: [0, 0.05, 0.1, 0.2, 0.3]
  quick:
    replicates: 6 # of every cell
    replicates_per_job: 3 # splits the work, and changes no result
    clean_replicates: 80 # signals behind the false alarm rates
    subset_replicates: 6 # fits behind each entry of the subset size table
  paper:
    replicates: 250
    replicates_per_job: 25
    clean_replicates: 600
    subset_replicates: 40

mixed:
  alpha: 0.05
  simulations: 10000 # draws from each null distribution in the cover type tests
  trees: 100 # per Isolation Forest
  forests: 8 # Isolation Forests per class, whose spread sets the tolerance for the authors' one
  quick:
    level_replicates: 100 # training tables per design
    robust_replicates: 20 # tables per planted group
  paper:
    level_replicates: 400
    robust_replicates: 50

glasso:
  p: 200
  n: 100000
  mean: 1000 # of the anomalies, except in Figure 2
  rho: 0.1
  comparison: { n: 10000, lam: 20 } # Figure 4
  stocks: { lam: 3 } # for returns in thousandths; sparse enough to draw
  quick:
    replicates: 1 # draws behind Figures 1 and 2
    table_draws: 4 # draws behind Tables 1-3
    lams: [0.25, 1, 2, 4, 8, 16, 36, 50, 80] # Figure 1
    means: [10, 100, 1000] # Figure 2
    tuning_lams: [0.25, 0.5, 1, 2, 3.2, 5, 8, 12.5, 20] # Figure 2 tries those near a thirtieth of each mean
    widths: [3, 6, 12, 50, 200] # Figure 4
    slow_up_to: 50 # the largest of those for scikit-learn's MCD, which is slow
    table_replicates: 3 # lam="auto" on small tables
    contaminated_replicates: 3 # robust=True
  paper:
    replicates: 3
    table_draws: 10
    lams: [0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 8, 12, 16, 24, 30, 36, 42, 50, 60, 80]
    means: [10, 20, 30, 50, 75, 100, 200, 400, 700, 1000]
    tuning_lams: [0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.5, 3.2, 4, 5, 6.3, 8, 10, 12.5, 16, 20, 25, 32]
    widths: [3, 6, 12, 25, 50, 100, 200, 400, 800]
    slow_up_to: 200
    table_replicates: 10
    contaminated_replicates: 20
