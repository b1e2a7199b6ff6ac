// Does the job in the URL's fragment, and posts one report.

import { mercatorProviders } from "./mercator.js";
import { createScene, preparedProviders } from "./scene.js";

const WARM_UP_FRAMES = 3;
const TIMED_FRAMES = 15;
const SETTLED_FRAMES = 3;

const post = (report) => fetch("/", { method: "POST", body: JSON.stringify(report) });
const fail = (error) => post({ error: String(error.stack ?? error) });
const pause = () => new Promise((resume) => setTimeout(resume));

function rendererOf(gl) {
  if (!gl) throw new Error("There is no WebGL 2");
  return gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info").UNMASKED_RENDERER_WEBGL);
}

/** Reading a pixel waits for the driver to finish the frame. */
function frame(scene, gl) {
  scene.initializeFrame();
  scene.render();
  gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
}

/** Ends with the loaded view drawn. */
async function load(scene, gl, drawWhileLoading) {
  // Cesium loads for 5 ms a frame, so slow frames hold it back. ekm-viewer's bench does not draw
  // while it loads, and by default neither does this.
  if (!drawWhileLoading) scene.context.draw = scene.context.clear = () => {};
  for (let settled = 0; settled < (drawWhileLoading ? 1 : SETTLED_FRAMES); ) {
    await pause();
    if (drawWhileLoading) {
      frame(scene, gl);
    } else {
      scene.initializeFrame();
      scene.render();
    }
    // The queues are also empty before the first tiles are asked for.
    settled = scene.globe.tilesLoaded && scene.frameState.commandList.length ? settled + 1 : 0;
  }
  if (!drawWhileLoading) {
    delete scene.context.draw;
    delete scene.context.clear;
    frame(scene, gl);
  }
}

function medianFrameMs(scene, gl) {
  const times = Array.from({ length: WARM_UP_FRAMES + TIMED_FRAMES }, () => {
    const started = performance.now();
    frame(scene, gl);
    if (!scene.globe.tilesLoaded) throw new Error("Loading went on after it had ended");
    return performance.now() - started;
  });
  return times.slice(WARM_UP_FRAMES).sort((a, b) => a - b)[TIMED_FRAMES >> 1];
}

/** As handed to the driver, skirts included. */
function countTriangles(scene, gl) {
  let indices = 0;
  const drawElements = gl.drawElements.bind(gl);
  gl.drawElements = (mode, count, ...rest) => {
    indices += count;
    drawElements(mode, count, ...rest);
  };
  frame(scene, gl);
  delete gl.drawElements;
  return indices / 3;
}

/** The picture, and from the depth buffer the place drawn at the centre of each given pixel. */
function capture(scene, gl, { columns, rows }) {
  scene.useDepthPicking = true;
  frame(scene, gl);
  const picture = scene.canvas.toDataURL();
  const degrees = Cesium.Math.toDegrees;
  const positions = rows.map((row) =>
    columns.map((column) => {
      const ecef = scene.pickPosition(new Cesium.Cartesian2(column + 0.5, row + 0.5));
      if (!ecef) return [null, null, null];
      const { longitude, latitude, height } = Cesium.Cartographic.fromCartesian(ecef);
      return [degrees(longitude), degrees(latitude), height];
    }),
  );
  return { picture, positions };
}

async function run({ view, size, pixels, tiles, drawWhileLoading }) {
  if (!view) {
    const renderer = rendererOf(document.createElement("canvas").getContext("webgl2"));
    return { renderer, browser: `Chromium ${navigator.userAgent.match(/Chrome\/(\d+)/)[1]}` };
  }
  const providers = tiles ? mercatorProviders(tiles, fail) : await preparedProviders(fail);
  const scene = createScene(view, size, providers);
  if (tiles) scene.globe.maximumScreenSpaceError = tiles.errorPx;
  const gl = scene.canvas.getContext("webgl2");
  await load(scene, gl, drawWhileLoading);
  if (pixels) return capture(scene, gl, pixels);
  const loaded = {
    page_load_s: performance.now() / 1e3,
    navigation_epoch_s: performance.timeOrigin / 1e3,
    renderer: rendererOf(gl),
  };
  if (tiles) return { ...loaded, picture: scene.canvas.toDataURL() };
  return { ...loaded, frame_ms: medianFrameMs(scene, gl), triangles: countTriangles(scene, gl) };
}

run(job).then(post, fail);
