title: Matrix outliers
paper: >-
  Rezaei and Ahmadi, "Generalized Mahalanobis distance and its application in detecting matrix
  outliers", Filomat, 2023.
verdict: >-
  All 90 printed distances reproduce, given the authors' subsets and two Dow-Jones cells fitted to their
  Table 1, and so do all ten cutoffs, from the constants as printed. Exhaustive search finds subsets with
  a smaller determinant, and Ford's flags four of the seven years. Table 5's miss rates reproduce, and all
  but one of its GMD false alarm rates. The RGMD's rate of zero does once its covariance is scaled as R's
  covMcd scales it; unscaled, it flags up to 0.2% of the clean matrices.
items:
  figure_1:
    caption: >-
      Example 1: robust against classical distances of 137 matrices of 3 x 2, with 17 planted outliers.
      The raw distances (a) need the dotted cutoff; the printed one fits the reweighted distances (b).
    paper_says: The GMD finds one planted outlier, and the RGMD all of them.
    same_at_both_scales: true
  figure_2:
    caption: >-
      Example 2: robust against classical distances of 689 matrices of 4 x 6, with 101 outliers planted
      from a generalized t distribution. Panels and lines are as in Figure 1.
    paper_says: The RGMD finds every planted outlier; the GMD misses some.
    same_at_both_scales: true
  figure_3:
    caption: >-
      Example 3: robust against classical distances of 1,000 matrices of 14 x 14, with 100 outliers
      whose mean we read as 2.5 in every cell. The clean matrices form two bands, because those in the MCD
      subset helped to estimate a covariance of 196 cells and so lie nearer to it than the others.
    paper_says: The RGMD finds every planted outlier; the GMD flags seven of them and four clean matrices.
    same_at_both_scales: true
  figure_4:
    caption: Robust against classical distances of the Dow-Jones years 1920-1934, on the paper's subset.
    paper_says: Both rules flag 1928 and 1932.
    same_at_both_scales: true
  figure_5:
    caption: Robust against classical distances of Ford's share prices in 1992-2021, on the paper's subset.
    paper_says: >-
      Both rules flag 1998, 1999, 2000 and 2015; the RGMD alone 1997, 2003 and 2021; the GMD alone 2001.
    same_at_both_scales: true
  table_1:
    caption: >-
      Distances of the Dow-Jones dividends and divisors. The 1932 Q1 divisor (10.38 for 15.46) and the
      1923 Q3 dividend (25.95 for 25.94) were inferred by fitting to the printed table, and have no other
      source.
    printed: data/published/matrix_table_1.csv
    same_at_both_scales: true
  table_2:
    caption: Ford's quarterly average share prices and their distances, 1992-2001.
    printed: data/published/matrix_table_2.csv
    same_at_both_scales: true
  table_3:
    caption: Ford's quarterly average share prices and their distances, 2002-2011.
    printed: data/published/matrix_table_3.csv
    same_at_both_scales: true
  table_4:
    caption: Ford's quarterly average share prices and their distances, 2012-2021.
    printed: data/published/matrix_table_4.csv
    same_at_both_scales: true
  table_5:
    caption: >-
      Error rates and times on 8,900 matrices with 890 planted outliers. PFN is the share of planted
      outliers missed, PFP the share of flags that are false, and FPR the share of clean matrices flagged.
      The level is the share of new clean matrices above the robust cutoff, nominally 2.5%. The scaled RGMD
      has the consistency and small-sample factors of R's covMcd.
    printed: data/published/matrix_table_5.csv
    timings: [gmd_seconds, rgmd_seconds]
    monte_carlo: # Poisson errors, in percent of 890 planted, 8,010 clean and 1,000 new matrices
      rgmd_pfp: sqrt(100 * rgmd_pfp / (890 * replicates))
      rgmd_clean_flagged: sqrt(100 * rgmd_clean_flagged / (8010 * replicates))
      consistent_rgmd_pfp: sqrt(100 * consistent_rgmd_pfp / (890 * replicates))
      covmcd_rgmd_new_flagged: sqrt(100 * covmcd_rgmd_new_flagged / (1000 * replicates))
      consistent_rgmd_clean_flagged: sqrt(100 * consistent_rgmd_clean_flagged / (8010 * replicates))
      rgmd_new_flagged: sqrt(100 * rgmd_new_flagged / (1000 * replicates))
  table_5_false_flags:
    kind: table
    caption: >-
      The counts behind Table 5's PFPs. The RGMD's are given without a factor on its covariance, with the
      consistency factor, and with covMcd's small-sample factor as well. The factor needed is the least that
      would clear every clean matrix. The level is the share of new clean matrices flagged, nominally 2.5%.
    monte_carlo: # Poisson errors; the factor needed is a maximum, whose error is about 0.01
      rgmd_false: sqrt(rgmd_false)
      consistent_false: sqrt(consistent_false)
      covmcd_rgmd_new_flagged: sqrt(100 * covmcd_rgmd_new_flagged / (1000 * replicates))
      least_factor: 0.01 * least_factor
  table_5_times:
    kind: table
    caption: >-
      Table 5's times beside ours, by the number of cells, with the RGMD's time over the GMD's. The paper's are
      from R on a laptop processor, so only ratios are checked. Our MCD search uses fewer starts past 200 cells.
    timings: [gmd_seconds, rgmd_seconds]
  cutoffs:
    kind: table
    caption: >-
      The Hardin-Rocke constants and the cutoffs that follow: as printed, from the asymptotic formula,
      from its small-sample adjustment, simulated for the raw MCD, and simulated for a reweighted MCD without consistency factor.
    monte_carlo: { m: m_se, c: c_se, rgmd_cutoff: rgmd_cutoff_se }
  optimal_subsets:
    kind: table
    caption: >-
      The paper's subsets beside the best of all subsets, and the years that each flags at the printed
      cutoff. With an exact fit, the years off its hyperplane are flagged.
    same_at_both_scales: true
  weather:
    kind: figure
    caption: >-
      The matrix MCD on five monthly weather variables at the Sonnblick observatory (GeoSphere Austria),
      with each cell's share of the distance in the four farthest years. Incomplete years are untested.
      Solid share is the part of the precipitation that fell as snow or ice.
    needs: weather
    same_at_both_scales: true
checks:
  paper:
  table_5:
  times:
  theory:
  references:
  weather: { needs: weather, covers: [weather] }
