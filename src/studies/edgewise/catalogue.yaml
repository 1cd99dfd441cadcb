title: Edgewise outliers
paper: Rieser, Ruiz-Gazen and Thomas-Agnan, "Edgewise outliers of network indexed signals", arXiv:2307.11239, 2023.
verdict: >-
  Table 1, the outlying edges and the simulation reproduce: edgemcd beats both rivals in all 96 corrupted cells, though
  three statements about the rivals hold only in part, in the authors' code as in ours. The election results come from
  the worst of the three optima that the four starts reach; the edges around Lot and Ariège are flagged at every optimum,
  while those of Seine-Saint-Denis weaken at the better ones. The absence of node outliers comes from residuals that were
  not centred.
items:
  figure_1:
    caption: Kullback-Leibler divergence of each estimate from the truth, by graph and share of corrupted edges. Bands are one standard error.
    paper_says: On clean data edgemcd is close to std. Under corruption mcd and std deteriorate, and edgemcd does not.
    monte_carlo: {kl_mean: kl_se, plotted: plotted_se}
  figure_2:
    caption: Relative error of the coefficients, times the number of responses as in the authors' plot. Bands are one standard error.
    paper_says: Under corruption std stays poor, mcd improves with more nodes, and edgemcd has the smallest error.
    monte_carlo: {rd_mean: rd_se, plotted: plotted_se}
  figure_3:
    caption: F-score of the flagged edges against those that the true parameters flag. Bands are one standard error.
    paper_says: edgemcd beats both rivals, and mcd gets worse with size on the densest graphs.
    monte_carlo: {fscore_mean: fscore_se, plotted: plotted_se}
  figure_4:
    caption: The departments of mainland France without Paris, joined where they share a border.
    needs: election
    same_at_both_scales: true
  figure_5:
    caption: The distance of every edge from the spatial-sign start, with two chi-square cutoffs.
    paper_says: The largest distances are those of Seine-Saint-Denis.
    needs: election
    same_at_both_scales: true
  figure_6:
    caption: The edges beyond the 0.975 quantile, darker where they are further out.
    paper_says: The strongest lie around Seine-Saint-Denis; among Lot, Corrèze and Cantal; and between Ariège and Pyrénées-Orientales.
    needs: election
    same_at_both_scales: true
  figure_7:
    caption: Log-ratios of the vote shares in the three regions with the strongest outliers. Blue is positive and red negative.
    needs: election
    same_at_both_scales: true
  figure_8:
    caption: Standardised residuals of each party, divided by the largest, on the map and in file order.
    paper_says: They show little spatial pattern, and Seine-Saint-Denis stands out.
    needs: election
    same_at_both_scales: true
  table_1:
    caption: Coefficients in centred log-ratios, per standard deviation of each covariate, from the spatial-sign start.
    printed: data/published/edgewise_table_1.csv
    needs: election
    same_at_both_scales: true
  simulation_grid:
    kind: table
    caption: The simulation, with its failed fits counted. edgemcd_mixed_scales chooses among starts as the authors' code does.
    monte_carlo:
      kl_mean: kl_se
      log_kl_mean: log_kl_se
      rd_mean: rd_se
      log_rd_mean: log_rd_se
      fscore_mean: fscore_se
  one_scale:
    kind: table
    caption: What comparing the starts on one scale costs against the authors' comparison, on the same samples, by the number of nodes.
    monte_carlo: {log_kl: log_kl_se, log_rd: log_rd_se, fscore: fscore_se}
  claims:
    kind: table
    caption: >-
      Each statement about Figures 1 to 3, and the cases in which it holds here and by the authors' code. A case is a
      corrupted cell, or for a trend a line from 50 to 300 nodes or from 5% to 30%.
    paper_says: edgemcd is best on all three measures. The text also ranks mcd and std, and describes their trends.
    tolerances: {holds: 1, decided: 1} # a case on the edge can turn
  baseline_swap:
    kind: table
    caption: >-
      The mcd baseline with each of its two steps from R, from the library, or as the study runs it, on the same samples
      of 50 nodes. Entries are the excess over R's two steps; for the F-score, the shortfall.
    monte_carlo:
      log_trimmed_squares: log_trimmed_squares_se
      log_determinant: log_determinant_se
      log_kl: log_kl_se
      log_rd: log_rd_se
      fscore: fscore_se
  model:
    kind: table
    caption: >-
      Sections 2 and 3 on clean samples: relative errors against the paper's formulas, the shares rejected at 0.025
      under the true parameters, and the fit of the mean a exp(bz) to three responses.
    paper_says: Edge and node statistics are chi-square, and Theorem 3.1 gives the estimates for any mean.
    tolerances: {mean: 0.00001, se: 0.00001, largest: 0.00001} # the nonlinear fit stops on its objective
  concentration:
    kind: table
    caption: >-
      The paper's C-steps from its four starts, on one sample of each cell of the grid. A cycle is a refit to a new subset.
    paper_says: Every cycle lowers the objective, and convergence typically takes fewer than ten.
  stability:
    kind: table
    caption: The election from each of the four starts, from 6,000 more under the paper's rules (wide_search), and with offkilter's defaults.
    needs: election
    same_at_both_scales: true
  findings:
    kind: table
    caption: Which of the edges and effects named in the paper's text survive a change of start.
    needs: election
    same_at_both_scales: true
  edge_stability:
    kind: table
    caption: Edge statistics of the election under each fit, and how many of the six fits flag the edge.
    needs: election
    same_at_both_scales: true
  node_outliers:
    kind: table
    caption: Departments beyond the 0.975 quantile, under four treatments of the constant that the model leaves open.
    paper_says: There are no node outliers.
    needs: election
    same_at_both_scales: true
  covariates:
    kind: table
    caption: The covariates that the text calls atypical, as numbers of people and as the shares that are fitted. Rank 1 is the highest of 93.
    paper_says: Agriculture is large in Cantal and industry in Ariège. Seine-Saint-Denis has many people over 65 and many with only secondary education, and Hauts-de-Seine the lowest part of the latter.
    needs: election
    same_at_both_scales: true
  contrasts:
    kind: table
    caption: The edges flagged when the log-ratios pivot on each party in turn, and the largest change in an edge's distance.
    paper_says: The distances do not depend on the contrast matrix.
    needs: election
    same_at_both_scales: true
  false_alarms:
    kind: table
    caption: >-
      Shares of edges and nodes flagged at a level of 0.025 in clean signals on the French graph with its 13
      covariates, and the share of signals with any edge flagged at a false discovery rate of 0.025.
    monte_carlo: {edges: edges_se, nodes: nodes_se, any_discovery: any_discovery_se}
    needs: election
  subset_size:
    kind: table
    caption: >-
      Why the default subset holds 55% of the edges. The election columns show the spread over random starts.
      F-scores are for a sparse graph of 50 nodes with 10 responses and 20% of edges corrupted, and for
      scale-free graphs of 100 nodes with 30% and 40%.
    monte_carlo:
      fscore_sparse_20: fscore_sparse_20_se
      fscore_scalefree_30: fscore_scalefree_30_se
      fscore_scalefree_40: fscore_scalefree_40_se
      election_objective_sd: election_objective_sd / 9 + 0.00001 # the error of a deviation over 40 fits
    needs: election
checks:
  simulation:
  method:
  election:
    needs: election
    covers: [figure_4, figure_5, figure_6, figure_7, figure_8, table_1, stability, findings, edge_stability, node_outliers, covariates, contrasts, false_alarms, subset_size]
