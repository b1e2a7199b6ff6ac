"""Overlays that use all that the readers know."""

GPX = """<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<metadata><name>Tour</name></metadata>
<wpt lat="47.5" lon="8.7"><name>Töss &amp; Co</name></wpt>
<rte><name>Way</name>
 <extensions><gpxx:RouteExtension><gpxx:DisplayColor>Blue</gpxx:DisplayColor>
 </gpxx:RouteExtension></extensions>
 <rtept lat="47.5" lon="8.7"><name>Töss &amp; Co</name>
  <extensions><gpxx:RoutePointExtension><gpxx:rpt lat="47.55" lon="8.71"/>
  </gpxx:RoutePointExtension></extensions></rtept>
 <rtept lat="47.6" lon="8.8"><name>Inn</name></rtept><rtept lat="47.7" lon="8.9"/></rte>
<trk><name>Walk</name><extensions><gpxx:DisplayColor>Red</gpxx:DisplayColor>
 <gpx_style:line><gpx_style:color>C01020</gpx_style:color></gpx_style:line></extensions>
 <trkseg><trkpt lat="47.1" lon="8.1"><ele>500</ele></trkpt>
  <trkpt lat="47.2" lon="8.2"><ele>600.5</ele></trkpt></trkseg><trkseg/>
 <trkseg><trkpt lat="47.3" lon="8.3"><ele>700</ele></trkpt><trkpt lat="47.4" lon="8.4"/></trkseg>
</trk></gpx>
"""
KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Style id="n"><LineStyle><color>ff0080ff</color></LineStyle>
 <IconStyle><color>ffff0000</color></IconStyle></Style>
<Style id="h"><LineStyle><color>ffffffff</color></LineStyle></Style>
<StyleMap id="m"><Pair><key>normal</key><styleUrl>#n</styleUrl></Pair>
 <Pair><key>highlight</key><styleUrl>#h</styleUrl></Pair></StyleMap>
<Folder><Folder><Placemark><name>Töss</name><styleUrl>#m</styleUrl><MultiGeometry>
 <Point><coordinates> 8.7 , 47.5 </coordinates></Point>
 <LineString><coordinates>8.1, 47.1, 50
\t8.2,47.2,60</coordinates></LineString></MultiGeometry></Placemark></Folder></Folder>
<Placemark><name>Lake</name><Style><PolyStyle><color>7f00ff00</color></PolyStyle></Style><Polygon>
 <outerBoundaryIs><LinearRing><coordinates>0,0 4,0 4,4</coordinates></LinearRing></outerBoundaryIs>
 <innerBoundaryIs><LinearRing><coordinates>2,1 3,1 3,2 2,1</coordinates></LinearRing>
 </innerBoundaryIs></Polygon></Placemark>
<Placemark><name>Glide</name><styleUrl>#m</styleUrl>
 <Style><LineStyle><color>ff030201</color></LineStyle></Style>
 <gx:MultiTrack><altitudeMode>absolute</altitudeMode><gx:Track><gx:coord>7 46 3000</gx:coord>
 <gx:coord/><gx:coord>7.1 46.1 2900</gx:coord></gx:Track></gx:MultiTrack></Placemark>
<Folder><visibility>0</visibility>
 <Placemark><Point><coordinates>1,1</coordinates></Point></Placemark></Folder>
<NetworkLink><Link><href>other.kml</href></Link></NetworkLink><GroundOverlay/><GroundOverlay/>
</Document></kml>
"""
GEOJSON = """{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"NAME": "Töss\\u0000", "marker-color": "#f80"},
 "geometry": {"type": "MultiPoint", "coordinates": [[8.7, 47.5], [190, 1, 5]]}},
{"type": "Feature", "properties": null, "geometry": null},
{"type": "Feature", "properties": {"name": null, "Title": 66.0, "stroke": "#010203"},
 "geometry": {"type": "GeometryCollection", "geometries": [
  {"type": "MultiLineString", "coordinates": [[[1, 2, 30], [3, 4, 50]], [[5, 6], [7, 8, 9]]]},
  {"type": "MultiPolygon", "coordinates": [[[[0, 0], [4, 0], [4, 4], [0, 0]]]]}]}}
]}
"""
