<?xml version='1.0' encoding='UTF-8'?>
<MapCollection version="1">
  <Map name="Heights" type="heights">
    <Baked path="." />
  </Map>
  <Map name="Imagery" type="imagery">
    <Baked path="." />
  </Map>
  <Map name="Heights" type="heights">
    <BuiltIn />
  </Map>
  <Map name="Imagery" type="imagery">
    <BuiltIn />
  </Map>
</MapCollection>
