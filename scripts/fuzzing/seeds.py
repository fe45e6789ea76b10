"""Small valid inputs in each text format. Scans and patterns are at 10 GHz."""

import json

_ROWS = ((0.01, 0.02, 0.3, 4, -5, 6, 7, 8, 9), (0.02, 0.02, 0.3, 0, 1, 0, -2, 0, 0.003))
_ANGLED = ((1, 30, 90, 4, -5, 6, 7, 8, 9), (1, 60, 90, 0, 1, 0, -2, 0, 0.003))


def _printed(rows: tuple[tuple[float, ...], ...], separator: str = "  ", before: str = "") -> str:
    return "".join(before + separator.join(f"{value:.4E}" for value in row) + "\n" for row in rows)


def _feko(hertz: float, system: str, axes: str, components: str, rows: str, keys: str = "") -> str:
    names = [*axes.split(), *(f"{part}(E{name})" for name in components.split() for part in ("Re", "Im"))]
    counts = "".join(f"#No. of {axis} Samples: {n}\n" for axis, n in zip(axes.split(), (2, 1, 1), strict=False))
    headings = " ".join(f'"{name}"' for name in names)
    return f"\n#Frequency: {hertz:.4E}\n#Coordinate System: {system}\n{keys}{counts}# {headings}\n{rows}"


TABLES = (
    "a,b,c_db\n1,2.5,-inf\n3,,-4e-3\n",
    'A title\n# a comment\nnote;A [mm];B (V/m)\n;mm;V/m\n"two\nlines";1,5;2\n\nx;3;4,25\n',
    "% a\tb\n1.0D+00\t2\n---\n3\t4\n",
)
DELIMITED = (
    f"x,y,z,ex_re,ex_im,ey_re,ey_im,ez_re,ez_im\n{_printed(_ROWS, ',')}",
    "x,y,z,ey_db,ey_deg,freq\nmm,mm,mm,dBuV/m,deg,GHz\n1,2,30,-3,45,10\n1,2,30,-inf,0,9\n2,2,30,,,10\n",
    "r [m];θ [deg];phi_rad;|Eθ|;arg(Etheta);Ephi mag;Ephi phase [rad];f\n"
    "1;30;0,5;2;90;1;1;10 GHz\n1;0;1;2;9;0;0;10 GHz\n",
    "rho phi z erho_abs ez_abs\n1 90 0 2 3\n1 180 0.5 2 3\n",
    "x,y,z,Re(Er),Im(Er),Re(Ephi),Im(Ephi),Re(Etheta),Im(Etheta)\n" + _printed(_ROWS, ","),
    f"x [mm]  y [mm]  z [mm]  ExRe [V/m]  ExIm [V/m]  EyRe  EyIm  EzRe  EzIm\n{'-' * 20}\n{_printed(_ROWS)}",
)
NAMED = ("Scan 7\nPos A (mm),Pos B (mm),S21 (dB),S21 (deg)\n-10,5,-31.5,170\n10,5,-30,-20\n",)
HEADERLESS = ("1 2\nu v level angle\nmm mm dB deg\n-10 5 -31.5 170\n10 5 -30 -20\n", "-1,5;5;-31;170\n1;5;-30;-20\n")
_EFE = "##File Type: Electric near field\n##File Format: 4\n** a comment\n"
_CARTESIAN = "Cartesian", "X Y Z", "x y z", _printed(_ROWS)
_FRAME = "#Origin: (1, 0, 0)\n#U-Vector: (0, 2, 0)\n#V-Vector: (0, 1, 1)\n#Result Type: Electric Field Values\n"
FEKO = (
    _EFE + _feko(9e9, *_CARTESIAN) + _feko(1e10, *_CARTESIAN, _FRAME),
    _EFE
    + _feko(1e10, "Spherical", "Radius Theta Phi", "r theta phi", _printed(_ANGLED), _FRAME)
    + _feko(1e10, "Cylindrical", "Rho Phi Z", "rho phi z", _printed(_ANGLED)),
)
HFSS = (
    'Grid Output Min: [10mm 20mm 300mm] Max: [30mm 20mm 300mm] Grid Size: [10mm 1mm 0mm] Unit: "mm"\n'
    f'X, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n{_printed(_ROWS)}0.03 0.02 0.3 Nan Nan Nan Nan Nan Nan\n',
    f'Complex Vector data "<Ex,Ey,Ez>"\nNumElems 2\n{_printed(_ROWS)}',
    "#Index, X, Y, Z, Ex(real, imag), Ey(real, imag), Ez(real, imag)\nFrequencies 2\n"
    + "".join(f"Frequency {hertz}\n{_printed(_ROWS, ', ', '1, ')}" for hertz in ("9e9", "10GHz")),
)
NEC_OUTPUT = """NUMERICAL ELECTROMAGNETICS CODE
 DATA CARD No:   3 NE   0     2     1     1  0.00000E+00
 FREQUENCY : 1.0000E+04 MHz
 -------- NEAR ELECTRIC FIELDS --------
 X Y Z MAGNITUDE PHASE
  .5000-1000.0000  2.0000  1.0000E+00  90.00  2.0000E-01-180.00  0.0000E+00  .00  1.0000E+00
  0.6000  0.0000  2.0000  1.0000E+00  45.00  2.0000E-01  10.00  3.0000E+00  0.00

 ---------- RADIATION PATTERNS -----------
 EXP(-JKR)/R: 1.00000E-02 AT PHASE: -108.00 DEGREES
  90.00  0.00  1.76 -999.99  1.76  0.0000  0.00 LINEAR  1.2000E-02  87.00  0.0000E+00  0.00
  0.00  0.00 -999.99 -999.99 -999.99  0.0000  0.00  0.0000E+00  0.00  0.0000E+00  0.00

 TOTAL RUN TIME: 0 msec
"""
ROBOT = """### COPOL - s12 ###
AUT POLARIZATION: HORIZONTAL
Distance AUT/Robot (mm): 50.0
Points (x): 2\tPoints (y): 1\tPoints (z): 20
### RESULT: ###
POINTS\tX(mm)\tY(mm)\tZ(mm)
Frequency, X, Y, Z, 9000000000.0, 9000000000.0, 10000000000.0, 10000000000.0
Point 1 , -10.0, 5.0, 15.5, 0.1, 0.2, 0.3, -0.4
Point 2 , 10.0, 5.0, 15.5, 0.5, 0.6, 0.7, 8e-05
"""
PATTERNS = (
    "theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im\n0,0,1,0,0,0.5\n30,90,0.5,-0.1,0,1\n",
    "theta_deg phi_deg etheta_db etheta_deg ephi_abs ephi_deg\n0 0 -3 10 1 0\n30 90 -inf 0 2 -170\n",
    "##File Type: Far Field\n" + _feko(1e10, "Spherical", "Theta Phi", "theta phi", "0 0 1 0 0 1\n30 0 1 2 3 4\n"),
    NEC_OUTPUT,
)
DECKS = (
    "CM Three elements\nCE\nSY f=145, wl=299.8/f ' metres\nGW 1 9 0 -0.25*wl 0 0 0.25*wl 0 #10\n"
    "GW 2 9 0.3 -0.48 0 0.3 0.48 0 3mm\nGM 1 1 0 0 0 0.3 0 0 2\nGS 0 0 1.0\nGE 0\nLD 5 0 0 0 2.5e7\n"
    "EX 0 2 5 0 1 0\nFR 0 3 0 0 f 1\nEN\n",
    "GW,1,4,0,0,0,0,500,0,3\nGW,2,4,300,0,0,300,450,0,3\nGX 2 010\nGM 0 0 90 0 45 0 0 9 0\nGS 0 0 0.001\nGE\nGN -1\n"
    "LD 5 1 1 4 1e7\nLD 5 3 1 4 1e7\nEX 0 1 0% 0 1\nFR 1 3 0 0 140 1.01\n",
)
EXPRESSIONS = ("2*(a+0.5)^2/3mm", "-sqr(abs(sin(30)-1.5d0))+#12", "int(exp(2))**0.5*log(7)/tan(45)-fix(2.5)*(2)in")
QUANTITIES = ("10.3 GHz", "1e9", "-12.5mm", "0.5 λ", "90 min", "1-02:30:00")
CONSTRAINTS = ("residual_db <= -40", "gain_dbi≥1.2e1", "vswr < 2")
TEMPLATES = ("GW 1 {{n}} {{ length:.4f}} {{length:12.5e}}\nGE {{n:3d}} {{n:5}}\n",)
SOLVER_OUTPUTS = ("step 1 gain = 1.5D+01\nstep 2 gain = -0.25-100 dB\n", "gain = ****\n1,5 NaN 2.5e-3\n")
EXCITATIONS = (
    "element,re,im,amplitude,phase_deg\n2,0,1,1,90\n1,0.5,0,0.5,0\n3,-1,0,1,180\n",
    "Feed;Amplitude [dB];Phase [rad]\n1;-3,5;0\n2;-inf;1\n3;0;-2\n",
)
MASKS = ("theta_deg,upper_db,lower_db\n0,-20,\n70,-20,\n70,0,\n85,0,-3\n95,0,-3\n110,0,\n110,-25,\n180,-30,\n",)
ELEMENT_PATTERNS = ("angle [deg];gain [dBi]\n180;-inf\n90;2,15\n45;-1\n0;-30\n",)
MATRICES = (
    "point,lon,f1_re,f1_im,f2_db,f2_deg\n1,-50,0.5,0.1,-3,45\n2,-51,0.25,-1,-6,90\n",
    "(1+2j) (0.5-1e-3j)\n(3+0j) (-1+1j)\n",
    ",0,1\n0,1 + 2i,0.5\n1,2.5,-j3\n",
    "# name: A\n(1,2) (3,4)\n(0.5,6) (7,8)\n",
)
_RING = [[-60, -20], [-45, -20], [-45, -5], [-60, -5], [-60, -20]]
_HOLE = [[-55, -15], [-50, -15], [-50, -10], [-55, -15]]
_ISLANDS = {"type": "MultiPolygon", "coordinates": [[_RING], [[[179, 1, 0], [-179, 1, 0], [-179, 3.5, 0]]]]}
_FEATURES = [{"type": "Feature", "geometry": shape} for shape in (_ISLANDS, {"type": "Point", "coordinates": [1, 2]})]
GEOJSON = tuple(
    json.dumps(value).replace("], ", "],\n")
    for value in (
        {"type": "Polygon", "coordinates": [_RING, _HOLE]},
        {"type": "FeatureCollection", "features": _FEATURES},
    )
)
