// A canvas that shows a city, and can be panned and zoomed. `paint` draws what is on it.

const MOST_ZOOM = 400;

class MapView {
  constructor(canvas, city, paint) {
    Object.assign(this, { canvas, city, paint, pen: canvas.getContext("2d") });
    this.roads = document.createElement("canvas"); // drawn again only when the view changes
    this.fitted = city.all;
    new ResizeObserver(() => this.resize()).observe(canvas);
    this.resize();
  }

  px = (x) => (x - this.x) * this.scale + this.width / 2;
  py = (y) => (y - this.y) * this.scale + this.height / 2;
  pointOf = (node) => [this.px(this.city.x[node]), this.py(this.city.y[node])];

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || (width === this.width && height === this.height)) return;
    Object.assign(this, { width, height });
    for (const canvas of [this.canvas, this.roads]) {
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    }
    this.whole = this.scaleFor(this.city.all);
    if (this.fitted) this.fit(this.fitted);
    else this.moved();
    this.draw();
  }

  scaleFor(nodes) {
    const [left, right, top, bottom] = this.city.bounds(nodes);
    const across = (this.width - Math.min(170, this.width / 3)) / Math.max(right - left, 1);
    return Math.min(across, (this.height - 64) / Math.max(bottom - top, 1));
  }

  /** Show these nodes, with some of their surroundings. */
  fit(nodes) {
    this.fitted = nodes;
    if (!this.width) return;
    const [left, right, top, bottom] = this.city.bounds(nodes);
    const closest = this.whole * Math.max(1, Math.sqrt(this.city.ids.length) / 12);
    this.scale = Math.max(this.whole, Math.min(0.8 * this.scaleFor(nodes), closest));
    if (this.scale === this.whole && nodes !== this.city.all) return this.fit(this.city.all);
    [this.x, this.y] = [(left + right) / 2, (top + bottom) / 2];
    this.moved();
  }

  zoom(factor, px = this.width / 2, py = this.height / 2) {
    const scale = Math.min(Math.max(this.scale * factor, this.whole / 2), this.whole * MOST_ZOOM);
    this.x += (px - this.width / 2) * (1 / this.scale - 1 / scale);
    this.y += (py - this.height / 2) * (1 / this.scale - 1 / scale);
    Object.assign(this, { scale, fitted: null });
    this.moved();
  }

  /** Let the user pan and zoom. `clicked` hears of a click's pixel and its nearest node. */
  listen(clicked) {
    const { canvas } = this;
    let dragged = null;
    canvas.onpointerdown = (event) => {
      dragged = { far: 0, x: event.clientX, y: event.clientY };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = ({ clientX: x, clientY: y }) => {
      if (!dragged) return;
      this.x -= (x - dragged.x) / this.scale;
      this.y -= (y - dragged.y) / this.scale;
      dragged = { far: dragged.far + Math.hypot(x - dragged.x, y - dragged.y), x, y };
      this.fitted = null;
      this.moved();
    };
    canvas.onpointerup = ({ offsetX: px, offsetY: py }) => {
      const x = this.x + (px - this.width / 2) / this.scale;
      const y = this.y + (py - this.height / 2) / this.scale;
      if (dragged?.far < 5) clicked(px, py, this.city.nearest(x, y));
      dragged = null;
    };
    canvas.onpointercancel = () => (dragged = null);
    const wheeled = (event) => {
      event.preventDefault();
      this.zoom(
        Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500)),
        event.offsetX,
        event.offsetY,
      );
    };
    canvas.addEventListener("wheel", wheeled, { passive: false });
    $("zoom-in").onclick = () => this.zoom(1.6);
    $("zoom-out").onclick = () => this.zoom(1 / 1.6);
    $("zoom-all").onclick = () => this.fit(this.city.all);
  }

  moved() {
    this.stale = true;
    this.redraw();
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.frame);
    this.frame = 0;
    if (!this.width) return;
    if (this.stale) this.drawRoads();
    this.stale = false;
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.drawImage(this.roads, 0, 0, this.width, this.height);
    this.paint(this);
  }

  drawRoads() {
    const pen = this.roads.getContext("2d");
    const { roads, x, y, all } = this.city;
    pen.clearRect(0, 0, this.width, this.height);
    pen.strokeStyle = pen.fillStyle = "#cfd5dc";
    pen.lineWidth = roads.length * (this.whole / this.scale) ** 2 < 1500 ? 2 : 1;
    pen.beginPath();
    for (let at = 0; at < roads.length; at += 2) {
      pen.moveTo(this.px(x[roads[at]]), this.py(y[roads[at]]));
      pen.lineTo(this.px(x[roads[at + 1]]), this.py(y[roads[at + 1]]));
    }
    pen.stroke();
    if (!roads.length)
      for (const node of all) pen.fillRect(this.px(x[node]) - 1, this.py(y[node]) - 1, 2, 2);
    this.drawScale(pen);
  }

  drawScale(pen) {
    const power = 10 ** Math.floor(Math.log10(100 / this.scale));
    const metres = power * [5, 2, 1].find((times) => times * power * this.scale <= 100.001);
    const [right, bottom] = [this.width - 12, this.height - 10];
    Object.assign(pen, {
      fillStyle: "#5b6572",
      font: "11px system-ui, sans-serif",
      textAlign: "right",
    });
    pen.fillRect(right, bottom, -metres * this.scale, 2);
    pen.fillText(
      metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`,
      right,
      bottom - 4,
    );
  }
}
