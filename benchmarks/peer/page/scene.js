// Cesium's set-up: every effect off, and its level of detail as it comes.

const HEIGHT_SAMPLES = 65;

/** Whether a pyramid has a tile. */
async function fetchIndex(folder) {
  const blocks = await (await fetch(`/${folder}/index.json`)).json();
  return (x, y, level) => {
    const b = blocks[level];
    return b !== undefined && x >= b.x && x < b.x + b.columns && y >= b.y && y < b.y + b.rows;
  };
}

function terrain(has, fail) {
  const provider = new Cesium.CustomHeightmapTerrainProvider({
    width: HEIGHT_SAMPLES,
    height: HEIGHT_SAMPLES,
    callback: (x, y, level) =>
      Cesium.Resource.fetchArrayBuffer(`/heights/${level}-${x}-${y}.f32`).then(
        (bytes) => new Float32Array(bytes),
      ),
  });
  provider.getTileDataAvailable = has;
  provider.errorEvent.addEventListener((error) => fail(error.message));
  return provider;
}

function imagery(has, fail) {
  const provider = new Cesium.UrlTemplateImageryProvider({
    url: "/imagery/{z}-{x}-{y}.jpg",
    tilingScheme: new Cesium.GeographicTilingScheme(),
    hasAlphaChannel: false,
  });
  // Cesium stops refining where heights and imagery have both run out, but it only learns that of
  // imagery from a failure. Given a maximumLevel, it would go on splitting triangles for nothing.
  const requestImage = provider.requestImage.bind(provider);
  provider.requestImage = (x, y, level, request) =>
    has(x, y, level) ? requestImage(x, y, level, request) : Promise.reject(new Error("No tile"));
  provider.errorEvent.addEventListener(({ x, y, level, message }) => {
    if (has(x, y, level)) fail(message);
  });
  return provider;
}

/** `fail` is told of a tile that should have loaded and did not. */
export async function preparedProviders(fail) {
  const [hasHeights, hasImagery] = await Promise.all(["heights", "imagery"].map(fetchIndex));
  return [terrain(hasHeights, fail), imagery(hasImagery, fail)];
}

export function createScene(view, [width, height], [terrainProvider, imageryProvider]) {
  const container = document.getElementById("globe");
  Object.assign(container.style, { width: `${width}px`, height: `${height}px` });
  const { scene } = new Cesium.CesiumWidget(container, {
    terrainProvider,
    // Its default is the driver's greatest anisotropy, which is ruinous on llvmpipe.
    baseLayer: new Cesium.ImageryLayer(imageryProvider, { maximumAnisotropy: 1 }),
    useDefaultRenderLoop: false,
    scene3DOnly: true,
    skyBox: false, // The sun and the moon go with it.
    skyAtmosphere: false,
    orderIndependentTranslucency: false,
    msaaSamples: 1,
    contextOptions: { webgl: { antialias: false } },
  });
  if (scene.drawingBufferWidth !== width || scene.drawingBufferHeight !== height) {
    throw new Error(`The canvas is ${scene.drawingBufferWidth}x${scene.drawingBufferHeight}`);
  }
  scene.rethrowRenderErrors = true;
  scene.highDynamicRange = false;
  scene.postProcessStages.fxaa.enabled = false;
  scene.useDepthPicking = false; // Saves a copy of the depth buffer in each frame.
  scene.screenSpaceCameraController.enableCollisionDetection = false;
  // Fog is not drawn, but still coarsens far tiles, which is Cesium's default and saves it work.
  scene.fog.renderable = false;
  Object.assign(scene.globe, {
    enableLighting: false,
    showGroundAtmosphere: false,
    showWaterEffect: false,
    depthTestAgainstTerrain: true, // Saves clearing depth and drawing a plane in its place.
  });
  const radians = Cesium.Math.toRadians;
  scene.camera.frustum.fov = radians(view.fov_deg); // Horizontal, in a wide picture.
  scene.camera.setView({
    destination: Cesium.Cartesian3.fromDegrees(view.lon_deg, view.lat_deg, view.alt_m),
    orientation: { heading: radians(view.heading_deg), pitch: radians(view.pitch_deg), roll: 0 },
  });
  return scene;
}
