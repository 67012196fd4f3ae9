"""Models in the layouts of pw.x, ABINIT, VASP and phonopy: two iron atoms in a cubic cell."""

PW_INPUT = """\
&SYSTEM
  ibrav = 0, nat = 2, ntyp = 2, nspin = 2
  starting_magnetization(1) = 2.0, starting_magnetization(2) = -2.0d0
  ! starting_magnetization(2) = 7
/
ATOMIC_SPECIES
Fe 55.8 Fe.upf
Fe1 55.8 Fe.upf
CELL_PARAMETERS angstrom
3 0 0
0 3 0
0 0 3
ATOMIC_POSITIONS crystal
Fe 0 0 0
Fe1 0.5 0.5 0.5
"""
PW_MOMENTS = """\
     Magnetic moment per site:
     atom:    1    charge:    6.1000    magn:    2.0000    constr:    0.0000
     atom:    2    charge:    6.1000    magn:   -2.0000    constr:    0.0000

"""
PW_OUTPUT = f"""\
     Program PWSCF v.6.7
     number of atoms/cell      =            2
     number of atomic types    =            2
     celldm(1)=   5.000000  celldm(2)=   0.000000  celldm(3)=   0.000000
     crystal axes: (cart. coord. in units of alat)
               a(1) = (   1.000000   0.000000   0.000000 )
               a(2) = (   0.000000   1.000000   0.000000 )
               a(3) = (   0.000000   0.000000   1.000000 )

     PseudoPot. # 1 for Fe read from file:
     ./Fe.upf
     PseudoPot. # 2 for Fe read from file:
     ./Fe.upf

     atomic species   valence    mass     pseudopotential
        up             8.00     1.00000     Fe( 1.00)
        dn             8.00     1.00000     Fe( 1.00)

     Starting magnetic structure
     atomic species   magnetization
        up           0.500
        dn          -0.500

   Cartesian axes

     site n.     atom                  positions (alat units)
         1           up  tau(   1) = (   0.0000000   0.0000000   0.0000000  )
         2           dn  tau(   2) = (   0.5000000   0.5000000   0.5000000  )
{PW_MOMENTS}\
!    total energy              =    -110.0 Ry
"""

ABINIT_INPUT = """\
acell = 3*3 Angstrom
rprim 1 0 0 0 1 0 0 0 1
natom 2 ntypat 1 znucl 26 typat 2*1
xred 3*0 3*0.5
"""
ABINIT_ECHO = """\
 -outvars: echo values of preprocessed input variables --------
            acell      5.0000000000E+00  5.0000000000E+00  5.0000000000E+00 Bohr
-          fftalg         112
           ionmov           2
P           mkmem           1
            natom           2
           nsppol           2
          spgroup         221
           spinat      0.0000000000E+00  0.0000000000E+00  4.0000000000E+00
                       0.0000000000E+00  0.0000000000E+00 -4.0000000000E+00
            typat      1  1
             xred      0.0000000000E+00  0.0000000000E+00  0.0000000000E+00
                       5.0000000000E-01  5.0000000000E-01  5.0000000000E-01
            znucl       26.00000

================================================================================
"""
ABINIT_MOMENTS = """\
 Atom    Radius    up_density   dn_density  Total(up+dn)  Diff(up-dn)
    1   2.00000     7.000000     5.000000     12.000000     2.000000
    2   2.00000     5.000000     7.000000     12.000000    -2.000000
 ---------------------------------------------------------------------
"""
ABINIT_LAST_ECHO = ABINIT_ECHO.replace("preprocessed input variables", "variables after").replace(
    "5.0000000000E-01\n", "4.0000000000E-01\n"
)
ABINIT_OUTPUT = f"\n.Version 9.6.2 of ABINIT\n{ABINIT_ECHO}{ABINIT_MOMENTS}{ABINIT_LAST_ECHO}"

OUTCAR_HEADER = """\
 vasp.6.3.2 27Jun22 complex
 POTCAR:    PAW_PBE Fe 06Sep2000
 POTCAR:    PAW_PBE Fe 06Sep2000
   ions per type =               1   1
"""
OUTCAR_STEP = """\
------------------ Iteration    {step}(   1)  ------------------
 magnetization (x)

# of ion       s       p       d       tot
------------------------------------------
    1        0.000   0.000   2.000   2.000
    2        0.000   0.000  -2.000  -2.000
------------------------------------------
      direct lattice vectors                 reciprocal lattice vectors
     3.000000000  0.000000000  0.000000000     0.333333333  0.000000000  0.000000000
     0.000000000  3.000000000  0.000000000     0.000000000  0.333333333  0.000000000
     0.000000000  0.000000000  3.000000000     0.000000000  0.000000000  0.333333333

 POSITION                                       TOTAL-FORCE (eV/Angst)
 -----------------------------------------------------------------------------------
      0.00000      0.00000      0.00000         0.000000      0.000000      0.000000
      1.50000      1.50000      {z:.5f}         0.000000      0.000000      0.000000
 -----------------------------------------------------------------------------------
"""
OUTCAR = OUTCAR_HEADER + OUTCAR_STEP.format(step=1, z=1.5) + OUTCAR_STEP.format(step=2, z=1.2)
POSCAR = "Fe\n3\n1 0 0\n0 1 0\n0 0 1\nFe Fe\n1 1\nDirect\n0 0 0\n0.5 0.5 0.5\n"
VASPRUN = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<modeling>
 <incar>
  <v name="MAGMOM"> 2.0 -2.0</v>
 </incar>
 <parameters>
  <i type="int" name="ISPIN"> 2</i>
  <v name="MAGMOM"> 2.0 -2.0</v>
 </parameters>
 <atominfo>
  <array name="atoms" ><set>
    <rc><c>Fe</c><c>   1</c></rc>
    <rc><c>Fe</c><c>   2</c></rc>
  </set></array>
 </atominfo>
 <structure name="initialpos" >
  <varray name="basis" ><v> 3 0 0 </v><v> 0 3 0 </v><v> 0 0 3 </v></varray>
  <varray name="positions" ><v> 0 0 0 </v><v> 0.5 0.5 0.5 </v></varray>
 </structure>
 <calculation>
"""

PHONOPY = """\
phonopy:
  version: "2.30.0"
physical_unit:
  length: "angstrom"
unit_cell:
  lattice:
  - [ 3.0, 0.0, 0.0 ] # a
  - [ 0.0, 3.0, 0.0 ] # b
  - [ 0.0, 0.0, 3.0 ] # c
  points:
  - symbol: Fe # 1
    coordinates: [ 0.0, 0.0, 0.0 ]
    magnetic_moment: 2.0
  - symbol: Fe # 2
    coordinates: [ 0.5, 0.5, 0.5 ]
    magnetic_moment: -2.0
"""
