/* global OpenSeadragon */
import { request } from './contents.js';

const SWIPE_PIXELS = 60;
const PAN_PIXELS = 80;

/** Deep zoom on one picture at a time. */
export class Zoom {
  #element;
  #handlers;
  #viewer;
  #service;

  /** `onSwipe` is given 1 or -1, and `onError` a sentence. */
  constructor(element, handlers) {
    this.#element = element;
    this.#handlers = handlers;
  }

  /** Without a service it only closes the picture before. */
  async open(service, description) {
    this.#service = service;
    this.#viewer?.close();
    if (service === undefined) return;
    try {
      const info = await (await request(`${service}/info.json`)).json();
      if (this.#service !== service) return;
      this.#viewer ??= this.#create();
      this.#viewer.canvas.setAttribute('aria-label', description);
      // The server may know itself by another host name than the one that this page came from.
      this.#viewer.open({ ...info, id: new URL(service, location.href).href });
    } catch (error) {
      if (this.#service === service) this.#handlers.onError(error.message);
    }
  }

  get isZoomed() {
    const viewport = this.#viewport;
    return viewport !== undefined && viewport.getZoom() > 1.05 * viewport.getHomeZoom();
  }

  by(factor) {
    this.#viewport?.zoomBy(factor).applyConstraints();
  }

  pan(across, down) {
    if (!this.isZoomed) return;
    const pixels = new OpenSeadragon.Point(across, down).times(PAN_PIXELS);
    this.#viewport.panBy(this.#viewport.deltaPointsFromPixels(pixels)).applyConstraints();
  }

  fit() {
    this.#viewport?.goHome();
  }

  rotate() {
    this.#viewport?.rotateBy(90, null, true).goHome(true);
  }

  get #viewport() {
    return this.#viewer?.isOpen() ? this.#viewer.viewport : undefined;
  }

  #create() {
    const viewer = OpenSeadragon({
      element: this.#element,
      drawer: 'canvas',
      showNavigationControl: false,
      // The page's own keys work wherever the focus is.
      keyboardNavEnabled: false,
      animationTime: matchMedia('(prefers-reduced-motion)').matches ? 0 : 0.5,
      maxZoomPixelRatio: 2,
      minZoomImageRatio: 1,
      visibilityRatio: 1,
      // The first tile waits for the whole picture to be decoded.
      timeout: 120_000,
      tileRetryMax: 2,
    });
    viewer.canvas.setAttribute('role', 'img');
    viewer.addHandler('tile-load-failed', ({ tile, maxReached }) => {
      if (maxReached) this.#explain(tile.getUrl());
    });
    this.#watchSwipes(viewer);
    return viewer;
  }

  /** An image element is not told why it failed. */
  #explain(url) {
    const service = this.#service;
    if (!url.startsWith(`${new URL(service, location.href)}/`)) return;
    request(url).catch((error) => {
      if (this.#service === service) this.#handlers.onError(error.message);
    });
  }

  #watchSwipes(viewer) {
    // Or Chromium goes on scrolling nothing after a flick, and the next tap only stops that.
    viewer.canvas.addEventListener('touchmove', (event) => event.preventDefault());
    let start;
    viewer.addHandler('canvas-press', ({ position, pointerType }) => {
      start = pointerType === 'touch' && !this.isZoomed ? position : undefined;
    });
    viewer.addHandler('canvas-pinch', () => (start = undefined));
    viewer.addHandler('canvas-release', ({ position }) => {
      const { x = 0, y = 0 } = start ? position.minus(start) : {};
      if (Math.abs(x) > Math.max(SWIPE_PIXELS, Math.abs(y))) this.#handlers.onSwipe(-Math.sign(x));
    });
  }
}
