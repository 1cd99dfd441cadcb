title: Real data
paper: No paper. The labelled sets are from ADBench (Han, Hu, Huang, Jiang and Zhao, 2022), and the tables from seaborn-data and scikit-learn.
verdict: See docs/realdata.md.
items:
  labelled:
    kind: table
    needs: adbench
    caption: Means over the labelled sets that each method accepts. The gain in AUC is over Isolation Forest on the same sets.
  by_set:
    kind: figure
    needs: adbench
    caption: Scanner and its peers on each labelled set. The sets below the line were held out from tuning.
  calibrated:
    kind: table
    needs: adbench
    caption: Unseen inliers flagged at 0.01, after a fit and a calibration on other inliers.
  planted:
    kind: table
    needs: tables
    caption: Mean average precision for wrong numbers, wrong categories and swapped cells, planted in 2% of the rows.
  by_table:
    kind: figure
    needs: tables
    caption: Scanner and its peers on each table with planted faults. The tables below the line were held out from tuning.
  blame:
    kind: table
    needs: tables
    caption: The planted faults that Scanner flags, and how often it then blames a cell that was changed.
  survey:
    kind: table
    caption: Mean average precision for the same faults in public tables from Rdatasets, none of them used in tuning.
  no_quota:
    kind: table
    caption: The share flagged at 0.01 of six kinds of clean table, and the share found where a fifth of the rows are gross outliers.
  levels:
    kind: table
    caption: The share that Scanner flags at 0.01 of ordinary rows in simulated tables, and of tripled prices.
  ordered:
    kind: table
    needs: errors
    caption: Mean average precision where 1% of the rows have another value of a column, with and without the order in time.
  error_pairs:
    kind: table
    needs: errors
    caption: Precision, recall and F1 of the cells graded error. A cell is wrong where a table differs from its corrected twin.
  known_errors:
    kind: table
    needs: errors
    caption: The known errors of public tables, and how many of their cells or rows get each grade.
  error_alarms:
    kind: table
    caption: The share of public tables from Rdatasets, none with a known error, that get a finding graded error of each kind.
  covariances:
    kind: table
    needs: stocks
    caption: >-
      Daily prices of 452 stocks, fitted as they come, as log returns, and with robust=True. Each fit follows the doubt of
      the one before.
  networks:
    kind: table
    caption: >-
      Three maps that come with libpysal: the share of borders flagged at 0.025 on the original and the transformed scale,
      and the node that leads the suspects.
  matrices:
    kind: table
    needs: adbench
    caption: >-
      WDBC as 3 x 10 matrices and Satellite as 9 x 4, with and without the transform. It flags fewer regular cases in WDBC,
      where a doubt suggests it, and harms Satellite, where none does.
checks:
  labelled: { needs: adbench, covers: [labelled, by_set, calibrated] }
  planted: { needs: tables, covers: [planted, by_table, blame] }
  survey:
  no_quota:
  levels:
  ordered: { needs: errors, covers: [ordered] }
  error_pairs: { needs: errors, covers: [error_pairs] }
  known_errors: { needs: errors, covers: [known_errors] }
  error_alarms:
  covariances: { needs: stocks, covers: [covariances] }
  networks:
  matrices: { needs: adbench, covers: [matrices] }
