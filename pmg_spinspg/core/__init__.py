"""The search, on arrays. Nothing here imports pymatgen or ASE; docs/method.md has the theory.

The modules follow the paper's sections:

1. `crystal`: the space group S of the positions, without their moments.
2. `spin_only`: the spin-only group, from the directions that the moments span.
3. `translations`: the spin translation group, and with it the lattices T_F and T_D.
4. `representatives`: one spin operation for each rotation of the family space group F.
5. `search`: these in turn, which gives the coset decomposition. `sites` applies it to the input.

`base` holds their tools, and `large_cells` what only cells of over 400 sites need.

Words that are this package's own:

- The *spin space* is the span of the moments, of dimension d = 0 to 3. A moment's *components*
  are its d coordinates there.
- A *miss* is the distance between what an operation makes of a site or a moment and what stands
  in that place. A *misfit* is the distance from a structure that has a group exactly.
- A *class* is a set of sites that the translations of T_F relate.
- A *quotient* is a lattice modulo a sublattice. It numbers the primitive cells of a supercell.
- A *test point* is a site or a gap on which one candidate operation failed, and which then rules
  out others cheaply.
"""
