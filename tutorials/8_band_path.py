"""The bands of the altermagnet MnTe, along the standard path and along one that splits them."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.plotting import plot_brillouin_zone

# The path says on which lines a band can be spin-polarized. For MnTe, no standard line is one.
analyzer = SpinSpaceGroupAnalyzer.from_file(Path(__file__).parents[1] / "examples" / "MnTe.mcif")
path = analyzer.get_band_path()
print(path, end="\n\n")
for label in ("GAMMA", "M", "K", "k"):
    print(f"Levels at {label} can hold {analyzer.get_degeneracies(path.points[label])} states")

# A model stands in for a calculation. Each atom has one orbital, hopping falls off with distance,
# and the exchange field on Mn shifts the two spin channels in opposite ways.
mnte = analyzer.get_symmetrized_structure()
first, second, cells, distances = mnte.get_neighbor_list(4.3)
hoppings = -0.5 * np.exp((2.9 - distances) / 4)
moments = np.array(mnte.site_properties["magmom"]) @ analyzer.get_spin_only_group().axis
levels = np.array([0 if site.specie.symbol == "Mn" else 1 for site in mnte])


# Without spin-orbit coupling, each spin channel has a Hamiltonian of its own.
def bands(kpoints, spin):
    """The energies at fractional k-points, for spin +1 or −1."""
    energies = []
    for k in kpoints:
        hamiltonian = np.diag(levels - 0.3 * spin * moments).astype(complex)
        np.add.at(hamiltonian, (first, second), hoppings * np.exp(2j * np.pi * cells @ k))
        energies.append(np.linalg.eigvalsh(hamiltonian))
    return np.array(energies)


def draw(ax, segments):
    """Plot both channels along some segments, and return their largest splitting."""
    position, ticks, largest = 0.0, {0.0: segments[0].start_label}, 0.0
    for segment in segments:
        if ticks[position] != segment.start_label:
            ticks[position] += "|" + segment.start_label
        kpoints = np.linspace(segment.start, segment.end, 40)
        step = mnte.lattice.reciprocal_lattice.get_cartesian_coords(segment.end - segment.start)
        x = np.linspace(position, position + np.linalg.norm(step), 40)
        up, down = bands(kpoints, 1), bands(kpoints, -1)
        ax.plot(x, up, color="#c0392b")
        ax.plot(x, down, color="#2166ac", linestyle="--")
        position, largest = x[-1], max(largest, np.abs(up - down).max())
        ticks[position] = segment.end_label
    ax.set_xticks(list(ticks), [label.replace("GAMMA", "Γ") for label in ticks.values()])
    ax.set_xlim(0, position)
    ax.grid(axis="x")
    return largest


# Draw the standard lines beside the added ones, and then the zone that holds them.
figure = Figure(figsize=(11, 4.5), layout="constrained")
axes = figure.subplots(1, 2, sharey=True, width_ratios=(7, 4))
for ax, kind in zip(axes, ("standard", "general"), strict=True):
    splitting = draw(ax, [segment for segment in path.segments if segment.kind == kind])
    print(f"Largest splitting on the {kind} lines: {splitting:.2f} eV")
axes[0].set(title="The standard path: both spins coincide", ylabel="Energy (eV)")
axes[1].set(title="The added lines: they split, and swap")
axes[1].legend([axes[1].lines[0], axes[1].lines[-1]], ["spin up", "spin down"])
figure.savefig("MnTe_bands.png")
plot_brillouin_zone(analyzer).figure.savefig("MnTe_zone.png")

# For a real calculation, hand the same path to VASP. For ASE there is path.to_ase().
path.to_kpoints().write_file("KPOINTS")
print("Drew MnTe_bands.png and MnTe_zone.png, and wrote KPOINTS")
