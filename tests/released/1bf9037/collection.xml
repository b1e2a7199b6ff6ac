<?xml version='1.0' encoding='UTF-8'?>
<MapCollection version="1">
  <Map name="Heights" type="heights">
    <Raster path="dem.tif" units="ft" datum="ellipsoid" credit="A &amp; B" />
    <Procedural seed="3" amplitude="5000" wavelength="12000" resolution="30" bounds="9,19,11,21" />
  </Map>
  <Map name="Imagery" type="imagery">
    <Raster path="photo.tif" />
    <Raster path="inset.tif" />
    <Raster path="over.tif" priority="1" />
    <Raster path="dem.tif" stretch="1000,2000" priority="2" visible="false" />
  </Map>
  <Map name="Heights" type="heights">
    <BuiltIn hide="etopo5" />
  </Map>
  <Overlay path="walk.gpx" colour="#ff8000" />
  <Place name="Hill" camera="10,20,300agl,10,-15" fov="40" />
  <View camera="10,20,3500,0,-90" fov="50" />
</MapCollection>
