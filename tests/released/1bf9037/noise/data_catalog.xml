<?xml version='1.0' encoding='UTF-8'?>
<MapCollection version="1">
  <Map name="Heights" type="heights">
    <Baked path="." priority="-1000000000" />
  </Map>
</MapCollection>
