title: Mixed-type outliers
paper: >-
  Lindskou, Tvedebrink and Eriksen, "Detecting outliers in high-dimensional data with mixed variable types
  using conditional Gaussian regression models", 2022.
verdict: >-
  The paper reproduces. With the authors' graphs over 99% of their 140,000 decisions recur, and the test has on
  average more than twice the power of Isolation Forest, though about the same in class 2. Table 1 matches once
  its header reads v53 for v54, and Figure 5 once each row is kept in its own class. The null and the studentized
  residual as printed flag too many rows in small cells.
items:
  figure_1:
    caption: >-
      A decomposable mixed graph, and its star graph, in which one more vertex is joined to every discrete one.
    paper_says: The star graph is triangulated, and c, b, f, d, e, a is a perfect numbering.
    same_at_both_scales: true
  figure_2:
    caption: >-
      The authors' interaction graphs for all 20,000 rows with the class variable, for class 1 and for class 7.
      Vertices are numbered by column; isolated ones lie beneath each graph.
    paper_says: Columns 21, 22, 50 and 51 are isolated in G, and G7 is much simpler than G1.
    needs: covertype
    same_at_both_scales: true
  figure_3:
    caption: "H7: the part of G7 that holds the continuous variables and their discrete parents."
    paper_says: The parents of v1 are v52 and v54; those of v10 are v11 and v12.
    needs: covertype
    same_at_both_scales: true
  figure_4:
    caption: Densities of v1 (top) and v10 (bottom) in class 7, in each cell of their discrete parents.
    paper_says: v1 looks fairly symmetric and bell-shaped, and v10 does not. The first cell has 368 rows.
    needs: covertype
    same_at_both_scales: true
  table_1:
    caption: R² of the regressions of v7, v8 and v9 on their continuous parents in class 7, by cell.
    paper_says: The same nine values, under a header that names (v52, v54).
    printed: data/published/mixed_table_1.csv
    needs: covertype
    same_at_both_scales: true
  class_7_residuals:
    kind: figure
    caption: >-
      The studentized residuals of Section 10.1 for the six regressions of Section 12.1, against the normal
      distribution. They show the fit of v5, v7, v8 and v9 too, for which the paper gives only R².
    needs: covertype
    same_at_both_scales: true
  figure_5:
    caption: >-
      How often the rows of each class are rejected in each class's model, with the authors' graphs, against
      Isolation Forest. In the grey band a class meets its own model, and the share should be near the level.
      Our Isolation Forest is the mean of several.
    paper_says: >-
      In general the graphical model outperforms Isolation Forest, which mostly rejects under half. Classes 1
      and 2 are hard for both.
    needs: covertype
    same_at_both_scales: true
  figure_6:
    caption: >-
      The combinations of classes in which the 20,000 rows are accepted, with the authors' graphs. The fifth bar
      holds the rows that no class accepts.
    paper_says: 819 rows are rejected in every class, and 1,784 are accepted in just one.
    printed: data/published/mixed_figure_6.csv
    needs: covertype
    same_at_both_scales: true
  disagreements:
    kind: table
    caption: The decisions in which we differ from the authors, beside the number that is to be expected.
    needs: covertype
    same_at_both_scales: true
    # One row on the other side of a simulated cutoff, or a rounded expectation, moves a count by one.
    tolerances: {differ: 2, by_chance: 2, by_software: 2}
  learnt_graphs:
    kind: figure
    caption: Figure 2 with the graphs that offkilter learns.
    needs: covertype
    same_at_both_scales: true
  learnt_rejections:
    kind: figure
    caption: Figure 5 with our graphs and the exact null. Each row is left out of its own class's graphical model.
    needs: covertype
    same_at_both_scales: true
  learnt_classes:
    kind: figure
    caption: Figure 6 with our graphs and the exact null. Each row is left out of its own class.
    needs: covertype
    same_at_both_scales: true
  graph_comparison:
    kind: table
    caption: >-
      Our graphs against the authors' gRapHD graphs, by shared edges, BIC and power. The BIC is our own score,
      which our search minimises and whose charge for empty cells was chosen on these data.
    needs: covertype
    same_at_both_scales: true
    # A row whose deviance ties with a simulated one may fall either way: one row of the smallest class at most.
    tolerances:
      {learnt_power: 0.0021, authors_power: 0.0021, learnt_own_rejected: 1.01 / rows, authors_own_rejected: 1.01 / rows}
  residuals:
    kind: table
    caption: >-
      The share of clean values that the t test of Section 10.1 rejects at 5%: with offkilter's studentized
      residual, with the printed degrees of freedom, and with the printed formula too.
    paper_says: The studentized residual has Student's t distribution, and determines the ratio Q of its variable.
    same_at_both_scales: true
  level:
    kind: table
    caption: >-
      The share of clean simulated rows that is flagged, under the true graph and under one learnt from the
      fitted rows. The mixed table has eight cells, so at 30 rows most are tiny or empty.
    monte_carlo: {fitted: fitted_error, new: new_error}
  robustness:
    kind: table
    caption: >-
      A planted group of like outliers, 3.5 standard deviations off in one of several columns correlated at 0.7:
      how much of it the paper's fit and the robust fit find, and how many clean rows they flag.
    monte_carlo:
      plain_found: plain_found_error
      plain_clean: plain_clean_error
      robust_found: robust_found_error
      robust_clean: robust_clean_error
checks:
  reference:
  residuals:
  level:
  robustness:
  covertype:
    needs: covertype
    covers:
      - figure_2
      - figure_3
      - figure_4
      - table_1
      - class_7_residuals
      - figure_5
      - learnt_graphs
      - learnt_rejections
      - learnt_classes
      - graph_comparison
  decisions:
    needs: covertype
    covers: [figure_5, figure_6, disagreements]
