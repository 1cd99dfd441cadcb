title: Robust graphical lasso
paper: Liu, Paffenroth, Zou and Zhou, "Anomaly Detection via Graphical Lasso", arXiv:1811.04277, 2018.
verdict: >-
  The main claim holds. Our code and the authors' give the same results. Their simulation is not public, so we rebuilt it
  from the text. The method finds the anomalies planted in a covariance matrix, in about the printed number of
  iterations, and with many variables it is more accurate than its two rivals, MCD and robust PCA. Its accuracy (the F1
  score, at best 1) varies more between random samples than the paper shows, because it also reports entries a thousand
  times smaller than the anomalies. Some of our ten samples reach the scores of Tables 1 and 3. Three results are not
  reproduced, and our rebuilding may be the cause: Table 2's score of 0.998 at every penalty (we get 0.97 to 1, or 0.998
  if the tiny entries are ignored), Figure 3's of about 0.7 (0.54 to 0.64), and a large lead in speed over robust PCA
  (about twofold). The paper's stock prices are licensed, so our stock networks use other data, and neither confirm nor
  contradict its own.
items:
  figure_1:
    caption: >-
      F1 score of the anomaly matrix against the penalty, at p = 200, n = 100,000 and a mean anomaly of 1000. Lines are
      medians and bands are ranges of three draws (one at the quick scale). Panel (b) is our addition: it shows that the
      dips in (a) come from false entries below 1.
    paper_says: F1 rises from zero to one at different speeds, and drops at the same penalty for all three structures.
    # An entry of S within rounding of zero may count or not. One pair moves an F1 score by 0.002 at most.
    tolerances: { f1: 0.004, f1_low: 0.004, f1_high: 0.004 }
  figure_2:
    caption: >-
      F1 score against the size of the anomalies, at the best penalty for each size; medians of the same draws. Panel (b)
      is our addition, and needs no solver. Both the penalty and the threshold are chosen knowing the truth.
    paper_says: F1 grows with the size, and structure 3 needs much larger anomalies than the other two.
    tolerances: { best_lam: 0.004, printed_lam: 0.004, auto_lam: 0.004 } # as in Figure 1
  figure_3:
    caption: >-
      Entries of the clean covariance and of the anomalies in one draw (top), and the same on a log scale (bottom), where
      the paper magnifies the counts. The F1 scores are those of Figure 2.
    paper_says: >-
      The anomalies overlap the covariances under structures 1 and 3, and lie beyond them under structure 2. F1 is
      around 0.7 in all three.
    tolerances: { f1: 0.004, f1_printed_lam: 0.004 } # as in Figure 1
  figure_4:
    caption: >-
      Accuracy and CPU time on 10,000 rows of structure 1, with a penalty of 20. Solid lines are the paper's methods; MCD
      stops at p = 200 (50 at the quick scale), since the next p would take minutes. Broken lines and panel (c) are our
      additions. MCD's anomaly matrix is the sample covariance less its robust estimate; it has no zeros, so in (a) both
      MCDs coincide with M itself. In (c) scikit-learn's MCD stops before p = 150, from where its starting subsets are
      singular and rounding decides the score. Beyond p = 200, false entries below 1 lower the score in (a).
    paper_says: >-
      MCD and RPCA are fairly accurate at small p. As p grows they fall to an F1 near zero and are much slower, while the
      robust graphical lasso stays near one.
    timings: [seconds]
    # As in Figure 1, but a pair weighs more in a small matrix.
    tolerances: { f1_nonzero: 0.01, f1_best_threshold: 0.03 }
  figure_5:
    caption: >-
      Substitute data. Anomalous pairs among 94 stocks, from daily returns of 2003-2008, coloured by sector. A wider
      edge is a larger anomaly. The 69 stocks that the paper does not name are quiet ones, which keeps the picture
      legible and pushes finance to the centre; the table of stock fills shows by how much.
    paper_says: On one day of one-minute returns, finance stocks have the most edges and sit at the centre.
    needs: stocks
    same_at_both_scales: true
  figure_6:
    caption: Substitute data. The network fitted again without the eleven finance stocks that the paper removes.
    paper_says: The graph is sparser, with SPG and DD as hubs. Here it is sparser, and the hub is FCX.
    needs: stocks
    same_at_both_scales: true
  figure_7:
    caption: Substitute data. FDX, its partners in Figure 6, and the edges among them.
    paper_says: FDX is linked to SLB, FCX, APC, APA, DVN, SO, NSC, UNP, UPS, F and UTX.
    needs: stocks
    same_at_both_scales: true
  table_1: &table
    caption: Structure 1. F1 score, final stopping criteria and iterations as the graph's penalty varies, over several draws.
    paper_says: F1 is 0.995 or more throughout. Our best draws come within three pairs of that.
    tolerances: { f1_nonzero: 0.004, f1_nonzero_low: 0.004, f1_nonzero_high: 0.004 } # as in Figure 1
  table_2:
    <<: *table
    caption: Structure 2. F1 score, final stopping criteria and iterations as the graph's penalty varies, over several draws.
    paper_says: F1 is 0.998 throughout. No draw of ours gives that at every penalty, unless entries below 1 are ignored.
  table_3:
    <<: *table
    caption: Structure 3. F1 score, final stopping criteria and iterations as the graph's penalty varies, over several draws.
    paper_says: F1 is 0.998 throughout, as in about half of our draws.
  readings:
    kind: table
    caption: >-
      Three readings of the anomaly matrix's diagonal, at the penalties of Tables 1-3. The study uses the row sum,
      which always gives a covariance matrix. Negative eigenvalues are reflected before sampling.
    tolerances: { f1_nonzero: 0.004 } # as in Figure 1
  stock_fills:
    kind: table
    caption: >-
      Substitute data. The paper's observations on its networks, when its 25 named stocks are filled up to 94 with quiet
      stocks, as in Figures 5-7, or at random.
    needs: stocks
    same_at_both_scales: true
  auto_lam:
    kind: table
    caption: >-
      The automatic penalty against the best one in Figure 1, and the pairs that it reports among 19,900 when there
      are no anomalies.
    tolerances: { f1_best: 0.004, f1_auto: 0.004 } # as in Figure 1
  auto_on_tables:
    kind: table
    caption: >-
      The default fit on tables of 30 columns: pairs reported among 435 on clean data, and the share of three planted
      pairs found. A pair shares a hidden effect with 1, 3 or 9 times the variance of each of its variables.
  robust_on_tables:
    kind: table
    caption: >-
      Tables of 500 rows and 12 columns with a common factor and two planted pairs, under extreme rows and cells. The
      default fit beside one with robust=True.
checks:
  solver:
  synthetic:
  stocks: { needs: stocks, covers: [figure_5, figure_6, figure_7, stock_fills] }
