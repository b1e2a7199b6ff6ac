<MapCollection>
  <Map type="heights"><Procedural seed="1" bounds="10,20,10.5,20.5"/></Map>
</MapCollection>
