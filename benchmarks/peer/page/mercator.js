// Cesium's providers for Web Mercator tiles of terrarium heights and of imagery.

const SIDE = 256;

/** A square of so many samples a side, from the nearest pixels. */
function decoded(image, samples) {
  const rgba = Cesium.getImagePixels(image);
  const pixel = (index) => Math.round((index * (SIDE - 1)) / (samples - 1));
  const buffer = new Float32Array(samples * samples);
  for (let i = 0; i < buffer.length; i++) {
    const at = 4 * (SIDE * pixel(Math.floor(i / samples)) + pixel(i % samples));
    buffer[i] = rgba[at] * 256 + rgba[at + 1] + rgba[at + 2] / 256 - 32768;
  }
  return new Cesium.HeightmapTerrainData({ buffer, width: samples, height: samples });
}

function terrain({ url, maxZoom, samples }) {
  const provider = new Cesium.CustomHeightmapTerrainProvider({
    width: samples,
    height: samples,
    tilingScheme: new Cesium.WebMercatorTilingScheme(),
    callback: () => undefined,
  });
  // The callback is not given the request, by which Cesium orders, throttles and cancels its own.
  provider.requestTileGeometry = (x, y, z, request) =>
    new Cesium.Resource({ url, templateValues: { x, y, z }, request })
      .fetchImage({ preferImageBitmap: true, skipColorSpaceConversion: true })
      ?.then((image) => decoded(image, samples));
  provider.getTileDataAvailable = (x, y, z) => z <= maxZoom;
  return provider;
}

/** `fail` is told of a tile that did not load. */
export function mercatorProviders({ heights, imagery }, fail) {
  const providers = [
    terrain(heights),
    new Cesium.UrlTemplateImageryProvider({ url: imagery.url, maximumLevel: imagery.maxZoom }),
  ];
  for (const { errorEvent } of providers) errorEvent.addEventListener(({ message }) => fail(message));
  return providers;
}
