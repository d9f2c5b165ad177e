"""A small, sound, synthetic file of each input format."""

import io
import json
import struct

import numpy as np

EVENTS = """event_id,time,latitude,longitude,depth_km,magnitude,strike,dip,rake,note
a,2008-04-18T09:36:59.1Z,38.45,-87.89,14.2,5.2,296,83,5,"one, two"
b,2008-04-18T15:14:16Z,38.48,-87.85,,4.6,,,,7
"""
EVENTS_IN_PARTS = """Year;Month;Day;Hour;Minute;Second;Lat;Lon;Depth (m)
2008;4;18;9;36;59,1;38,45 N;87,89 W;14200
"""
STATIONS = """network station latitude longitude elevation_m start_time
IU WCI 38.229 -86.294 210 2001-01-01
NM SIUC 37.715 -89.217 120 18/04/2002
"""
PICKS = """event_id,network,station,phase,time,weight
a,IU,WCI,P,18 Apr 2008 09:37:22.5 +00:00,1
a,IU,WCI,S,20080418T093740.25,0.5
"""
MODEL = """top_km,vp,vs,density,qp,qs,vp_gradient,moho_km
0,5.0,2.9,2.4,200,100,0.1,35
4,6.2,3.6,2.7,800,400,0,35
35,8.0,4.6,3.3,900,450,0,35
"""
FK = "4.0 2.9 5.0 2.4 100 200\n31.0 3.6 6.2 2.7 400 800\n0.0 4.6 8.0 3.3 450 900\n"
ND = "0 5.0 2.9 2.4\n35 6.6 3.8 2.8\nmantle\n35 8.0 4.6 3.3\n120 8.1 4.7 3.4\n"
TVEL = "A crust - P\nA crust - S\n" + ND.replace("mantle\n", "")
MODEL96 = """MODEL.01
A crust
ISOTROPIC
KGS
H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS
35.0 6.2 3.6 2.7 0.002 0.004 0 0 1 1
0.0 8.0 4.6 3.3 900 450 0 0 1 1
"""
COMCAT = """time,latitude,longitude,depth,mag,magType,nst,dmin,id,place,type,depthError
2010-04-04T22:40:42.360Z,32.286,-115.295,9.98,7.2,mw,10,0.5,x1,"12km SW, Delta",earthquake,1.2
2010-04-05T01:02:03.000Z,32.301,-115.310,5.50,4.1,ml,12,0.4,x2,"9km SW, Delta",earthquake,
2010-04-06T11:12:13.000Z,32.350,-115.400,7.25,3.3,ml,,0.3,x3,Delta,quarry blast,0.7
"""
SCEDC = """#YYY/MM/DD HH:mm:SS.ss ET GT MAG  M     LAT       LON     DEPTH Q  EVID     NPH NGRM
1994/01/01 00:03:11.20 eq  l 1.20 c   34.100  -116.400   3.5 A  1000001  21    0
1994/01/02 10:13:01.45 eq  l 2.31 l   34.200  -116.500  11.0 B  1000002  33    0
1994/01/13 20:23:41.07 qb  l 1.75 c   34.300  -116.600   0.0 C  1000003  12    0
"""
SPANISH = """Fecha;Hora;Latitud;Longitud;Profundidad (km);Magnitud;Referencia
18/04/2008;09:36:59;16,45;-98,89;14,2;5,2;al sur
19/04/2008;10:06:09;16,55;-98,79;10;4,2;al norte
"""
ZMAP = "-116.4 34.1 1994.0 1 1 1.2 3.5 0 3 11.2\n-116.5 34.2 1994.1 2 2 2.3 11.0 10 13 1.4\n"
QUAKEML = """<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:local/all">
<event publicID="smi:local/seisdepth/event/a~20~1">
<comment id="smi:local/seisdepth/column/note/1"><text>note: 7</text></comment>
<origin publicID="smi:local/o"><time><value>2008-04-18T09:36:59.1Z</value></time>
<latitude><value>38.45</value><uncertainty>0.01</uncertainty></latitude>
<longitude><value>-87.89</value></longitude>
<depth><value>14200</value></depth>
<arrival publicID="smi:local/a"><pickID>smi:local/p</pickID><phase>P</phase>
<timeWeight>0.5</timeWeight></arrival></origin>
<magnitude publicID="smi:local/m"><mag><value>5.2</value></mag></magnitude>
<focalMechanism publicID="smi:local/f"><nodalPlanes preferredPlane="1"><nodalPlane1>
<strike><value>296</value></strike><dip><value>83</value></dip><rake><value>5</value></rake>
</nodalPlane1></nodalPlanes></focalMechanism>
<pick publicID="smi:local/p"><time><value>2008-04-18T09:37:22.5Z</value></time>
<waveformID networkCode="IU" stationCode="WCI"/></pick>
</event>
</eventParameters>
</q:quakeml>
"""
FSP = """% Event : A synthetic fault 11/24/1987
% EventTAG: synthetic
% Loc  : LAT = 33.08  LON = -115.80  DEP = 10.0
% Size : LEN = 4 km  WID = 2 km  Mw = 5.5  Mo = 2.2e+17 Nm
% Mech : STRK = 40  DIP = 80  RAKE = 0  Htop = 1 km
% Invs : Dx = 2.00 km  Dz = 2.00 km
% Invs : Ntw = 1  Nsg = 1
% Nsbfs = 2 subfaults
% LAT LON X==EW Y==NS Z SLIP
33.0700 -115.8100 -0.9 -1.1 1.0 0.85
33.0838 -115.7962 0.4 0.4 1.0 0.95
"""
_RING = [[-116, 33], [-115, 33], [-115, 34], [-116, 33]]
GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": {"name": "Cañada"}, "geometry": geometry}
            for geometry in (
                {"type": "LineString", "coordinates": _RING[:3]},
                {"type": "MultiPolygon", "coordinates": [[_RING]]},
            )
        ],
    }
)
WEIGHTS = "IU.WCI 140 1 1 1 1 1 22.5 0.5\nNM.SIUC/+1 142 0 0 1 1 0.5 0 0\n"
DISPERSION = "period_s,group_km_s\n8,2.75\n15,2.90\n30,3.35\n60,3.80\n"
STUDENTS = "Ana Núñez\nLi Wei\nO'Neil, Pat\n"
PHASES = """# 1999 12 31 23 59 58.50 37.25 -121.6 6.3 2.1 0.1 0.2 0.05 17
NCAAA 2.25 1.0 P
NCAAA 4.00 -0.5 S
# 2000 1 2 3 4 5.60 37.26 -121.7 7.3 1.1 0.1 0.2 0.05 18
NCAAA 2.35 1.0 P
"""
EVENT_DAT = """19991231 23595850 37.25 -121.6 6.3 2.1 0.1 0.2 0.05 17 1
20000102 3040560 37.26 -121.7 7.3 1.1 0.1 0.2 0.05 18
"""
RELOC = "17 37.25 -121.6 6.3 1 2 3 4 5 6 1999 12 31 23 59 58.5 2.1 9 8 7 6 0.01 0.02 1\n"
STATION_DAT = "NCAAA 37.30 -121.50 120\nNCBBB 37:12:30 -121:40:00\n"
DT_CC = "# 17 18 0.0\nNCAAA -0.10 0.9 P\nNCBBB 0.05 0.7 S\n# 17 19 -999\nNCAAA 0.2 0.8 P\n"
DT_CT = "# 17 18\nNCAAA 2.25 2.35 1.0 P\nNCBBB 4.00 4.10 0.5 S\n"
DT_TABLE = "event_1,event_2,station,phase,dt_s,weight,kind\n17,18,AAA,P,-0.1,0.9,pick\n"
_FILES = "dt.cc\ndt.ct\nevent.dat\nstation.dat\n\nhypoDD.reloc\n\n\n\n"
_STAGE = "8 1 0.5 -9 -9 1 0.5 -9 -9 5\n"
CONTROL_1 = f"* old\n{_FILES}3 3 400\n4 0\n2 2 1\n{_STAGE}2 1.75\n0 30\n6 8\n0\n17 18\n"
CONTROL_2 = f"hypoDD_2\n{_FILES}1 3 400\n4 0 3*-9\n2 2 1 1\n{_STAGE}1\n0 30 -9\n6 8\n2*1.75\n0\n"
ARCHIVE = f"""{"199912312359585037 1500121 3600  630210":<136}        17
AAA  NC VVHZ IP 0199912312359 6075        6250ES 1
{"":<62}        17
9912312358585037 1500121 3600  63021
BBB IP 1 9912312358 6075        6250ES 1
"""
NONLINLOC = """NLLOC "./a" "LOCATED" "Location completed."
GEOGRAPHIC  OT 1999 12 31  23 59  58.5  Lat 37.25 Long -121.6 Depth 6.3
QUALITY  Pmax 1 RMS 0.05 Nphs 2 Gap 90 Mamp 2.1 1 Mdur -9.9 0
AAA ? Z i P U 20000101 0000 0.75 GAU 0.02 -1 -1 -1 > 2.25 0 1
END_NLLOC
"""
REAL_STATIONS = "-121.5 37.3 NC AAA HHZ 0.125\n-121.4 37.2 NC BBB HHZ 1.2\n"
VELEST = "A crust\n 2\n 6.00 -3.00 1.0\n 8.00 30.00 1.0\n 2\n 3.50 -3.00 1.0\n 4.50 30.00 1.0\n"
CRH = "A crust\n 6.00  0.00\n 8.00 30.00\n"
STATION0_MODEL = (
    "  AAA 3718.00N12130.00W 120\n\n  6.0    0.0\n  8.0   30.0  N\n\n10.0 1100.2200. 1.71\n"
)
HYPOINVERSE_STATIONS = "AAA   NC  VHZ  37 18.0000 121 30.0000W 120\n"
NORDIC = f"""{" 1999 1231 2359 58.5 L  37.250-121.600  6.3  TES  2 0.1 2.1LTES":<79}1
{" 1999 1231 2359 58.512  37.25010 -121.60010    6.312":<79}H
{" ACTION:NEW":<57}ID:19991231235958     I
 AAA  SZ IP       2400  0.75
 AAA  SZ ES   2   2400  2.50

{" 2000  1 2  3 4  5.6 L  37.260-121.700  7.3":<79}1
 AAA  HHZ NC   IP          3 4  7.950
"""
STATION0 = "RESET TEST(02)=500.0\n\n  AAA 3718.00N12130.00W 120\n  BBB 3712500N12140000W  35\n\n"
V_IN = """ 1    0.00 100.00
 0    0.00   0.00
         0      0
 1  100.00
 0    5.50
         1
 1  100.00
 0    6.50
        -1
 2    0.00  50.00 100.00
 0   30.00  32.00  31.00
         1      1      0
 2  100.00
 0    8.00
         1
 2  100.00
 0    8.20
         0
 3  100.00
 0   50.00
"""
F_IN = " 2\n 1   20.00  60.00\n     12.00  14.00\n         1      1\n"
TX_IN = """     0.000     1.000     0.000         0
    20.000     3.640     0.050         1
    80.000    16.500     0.100         2
     0.000     0.000     0.000        -1
"""
TX_TABLE = "shot_x_km,receiver_x_km,phase,time_s,sigma_s\n0,20.5,1,3.64,0.05\n0,80,2,16.5,0.1\n"
R_IN = """ &pltpar vred=6. &end
 &axepar xmin=0., xmax=100., zmax=50. &end
 &trapar imodf=1, ibsmth=1, npbnd=50, nbsmth=5, ishot=2*1, xshot=0.,50., zshot(2)=0.1,
         ray=1.1,1.2,2.3, nrbnd=0,1,0, rbnd=1, ncbnd=1,0,0, cbnd=0, frbnd=3*0,
         pois=2*0.25, poisl=1, poisb=1, poisbl=0.3, nray=10,
 &end
 &invpar invr=1, ivray=1,2,3 &end
"""
D_IN = " &dmppar xmax=100., dmpfct=1.0, velunc=0.1, bndunc=1.0,\n &end\n"
STUDY = """format_version = 1
title = "Cañada"
[input]
records = "."
model = "ak135"
[chain]
min_arrivals = 8
[detection]
band_hz = [1.0, 6.0]
sampling_rate_hz = 20
[depths]
methods = ["pn"]
[relocation.correlation]
band_hz = [1.0, 6.0]
[thickness]
percent = 99.9
start = 2010-01-01
"""


def sac():
    from obspy.io.sac import SACTrace

    place = {"stla": 38.2, "stlo": -86.3, "stel": 210, "evla": 38.45, "evlo": -87.89, "evdp": 14}
    trace = SACTrace(
        data=np.arange(16, dtype="f4"), delta=0.05, kstnm="WCI", cmpaz=0, o=0, mag=5, **place
    )
    trace.write(buffer := io.BytesIO())
    return buffer.getvalue()


def segy():
    head = bytearray(400)
    struct.pack_into(">h2xh2xh", head, 16, 4000, 8, 5)  # interval, samples, IEEE floats
    raw = b" " * 3200 + head
    for offset_m in (2000, 4000):
        trace = bytearray(240)
        struct.pack_into(">i30xh4i", trace, 36, offset_m, 1, 1000, 1000, 1000 + offset_m, 1000)
        struct.pack_into(">2h", trace, 114, 8, 4000)
        raw += trace + np.ones(8, ">f4").tobytes()
    return bytes(raw)
