# A diblock melt in a disk, with the main keys in comments.
#
# Only `domain` and `polymer` are needed. Remove the "# " in front of a key to use it.
# Lengths are in Rg of the chain, energies in kT per chain.

domain:
  shape: disk            # or rectangle (size), annulus, polygon, polar, sphere, flower, ...
  radius: 4              # for a mesh file, replace both lines by mesh: FILE
  # scale: 1             # multiplies the shape or mesh
  # cells: mixed         # or quad, triangle, polygon
  # cell_size: 0.8       # left out, it follows from chi_n and the order

polymer:                 # an AB diblock; `polyscft init mixture` shows other chains and blends
  chi_n: 25
  f: 0.2                 # the fraction of A

# initial:               # the start decides which of many stable patterns is found
#   pattern: random      # or lamellar, hexagonal, concentric, uniform
#   seed: 0

# walls:                 # `polyscft check` lists their names; `all` is the whole boundary
#   outer:
#     field: {A: -2}     # negative attracts
#     range: 0.25

# space:
#   order: 6             # of the virtual elements, 1 to 6
#   estimate_error: true

# iteration:
#   tolerance: 1e-6      # on the residual of the field equations
#   max_iterations: 5000

# adapt:                 # refine until the error of the free energy is this small
#   tolerance: 1e-5

# continuation:          # stages of one run, each started from the one before
#   polymer.chi_n: [25, 30, 35]

# sweep:                 # independent runs, for `polyscft sweep`
#   initial.seed: [0, 1, 2, 3]

# output:
#   directory: results/disk
