# For `polyscft search`: what does a cylinder-forming melt do in a long pore, as the pore widens?
domain: {shape: cylinder, height: 3.8, periodic: z, relax: z}
polymer: {chi_n: 25, f: 0.2}
walls:
  outer: {field: {B: -4}, range: 0.4}
sweep:
  domain.radius: [2.2, 2.6, 3.0, 3.6, 4.2, 4.6, 4.8, 5.3]
search: {starts: 13, keep: 2, precision: 0.5}
