# A PEtab problem for `pavior import`. The measurements are simulated, with k_act = 0.9, k_out = 0.25 and sigma = 0.1.
format_version: 1
parameter_file: parameters.tsv
problems:
  - sbml_files: [model.xml]
    condition_files: [conditions.tsv]
    observable_files: [observables.tsv]
    measurement_files: [measurements.tsv]
