
// Camera maps places to pixels, and is moved by mouse, wheel and fingers.
class Camera {
  x = 0;
  y = 0;
  scale = 1;
  // following keeps the whole mesh in sight, until the reader takes over.
  following = true;
  #pointers = new Map();
  #travel = 0;

  constructor(canvas, { moved, tapped, hovered }) {
    this.canvas = canvas;
    const at = event => ({ x: event.offsetX, y: event.offsetY });
    canvas.onpointerdown = event => {
      canvas.setPointerCapture(event.pointerId);
      this.#travel = this.#pointers.size ? Infinity : 0;
      this.#pointers.set(event.pointerId, at(event));
    };
    canvas.onpointermove = event => {
      if (!this.#pointers.has(event.pointerId)) return hovered(at(event));
      this.#drag(event.pointerId, at(event));
      moved();
    };
    canvas.onpointerup = event => {
      if (this.#pointers.delete(event.pointerId) && this.#travel < 6) tapped(at(event));
    };
    canvas.onpointercancel = event => this.#pointers.delete(event.pointerId);
    canvas.addEventListener("wheel", event => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
      moved();
    }, { passive: false });
  }

  #drag(id, to) {
    const from = this.#pointers.get(id), fingers = this.#pointers.size;
    const other = [...this.#pointers].find(([key]) => key !== id)?.[1];
    this.#pointers.set(id, to);
    if ((this.#travel += distance(from, to)) < 6) return;
    this.following = false;
    this.x -= (to.x - from.x) / this.scale / fingers;
    this.y -= (to.y - from.y) / this.scale / fingers;
    if (other) this.zoom(distance(to, other) / (distance(from, other) || 1), { x: (to.x + other.x) / 2, y: (to.y + other.y) / 2 });
  }

  get middle() { return { x: this.width / 2, y: this.height / 2 }; }

  project({ x, y }) { return { x: (x - this.x) * this.scale + this.width / 2, y: (y - this.y) * this.scale + this.height / 2 }; }

  sees({ x, y }, margin) { return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin; }

  // zoom keeps what is under a pixel there.
  zoom(factor, pixel = this.middle) {
    const scale = Math.min(Math.max(this.scale * factor, 0.02), 8), shift = 1 / this.scale - 1 / scale;
    this.x += (pixel.x - this.middle.x) * shift;
    this.y += (pixel.y - this.middle.y) * shift;
    [this.scale, this.following] = [scale, false];
  }

  fit(places) {
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const { x, y } of places) [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
    if (left > right) return;
    const margin = Math.min(this.width, this.height) / 12, legend = 40;
    this.scale = Math.max(Math.min((this.width - 2 * margin) / (right - left), (this.height - 2 * margin - legend) / (bottom - top), 2.8), 0.02);
    [this.x, this.y] = [(left + right) / 2, (top + bottom + legend / this.scale) / 2];
  }
}

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
