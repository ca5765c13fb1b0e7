
const HUES = new Map(Object.entries({ blue: 217, orange: 25, green: 150, pink: 325, purple: 265, yellow: 45, cyan: 190, red: 0 }));
const FADE_MS = 4000;
const MAX_LABELS = 120;

// heatColor runs from blue at 0 to red at 1.
const heatColor = heat => `hsl(${225 + 150 * heat} ${65 + 25 * heat}% 58%)`;

// Picture draws the mesh on a canvas. It draws only while something moves.
class Picture {
  hovered = "";
  // path is the route, or the way up the field.
  path = [];
  // places trail behind the nodes' own, so that a move is seen. pixels follow from them.
  #places = new Map();
  #pixels = new Map();
  #cut = [];
  #asked = 0;

  constructor(canvas, mesh, choice, select) {
    Object.assign(this, { canvas, mesh, choice, pen: canvas.getContext("2d") });
    this.camera = new Camera(canvas, {
      moved: () => this.refresh(),
      tapped: pixel => select(this.#nodeAt(pixel)),
      hovered: pixel => {
        const address = this.#nodeAt(pixel);
        canvas.classList.toggle("over", address !== "");
        if (address !== this.hovered) this.refresh();
        this.hovered = address;
      },
    });
    new ResizeObserver(() => this.draw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.refresh();
  }

  refresh() {
    this.#asked ||= requestAnimationFrame(() => {
      this.#asked = 0;
      this.draw();
    });
  }

  // mourn lets links that have gone fade out.
  mourn(links) { for (const link of links) this.#cut.push({ ends: link.ends, since: performance.now() }); }

  // reveal brings a node into sight.
  reveal(address) {
    const pixel = this.#pixels.get(address), place = this.#places.get(address);
    if (pixel && !this.camera.sees(pixel, -20)) Object.assign(this.camera, place, { following: false });
  }

  pixelOf(address) { return this.#pixels.get(address); }

  #nodeAt(pixel) {
    let nearest = "", least = 22;
    for (const [address, at] of this.#pixels) if (distance(at, pixel) < least) [nearest, least] = [address, distance(at, pixel)];
    return nearest;
  }

  draw() {
    const { canvas, camera, pen, choice } = this, style = getComputedStyle(canvas);
    this.color = Object.fromEntries(["ground", "text", "muted", "node", "accent", "relay", "good", "fair", "poor", "faint"]
      .map(name => [name, style.getPropertyValue(`--${name}`)]));
    [camera.width, camera.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [camera.width, camera.height].map(length => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, camera.width, camera.height);
    pen.lineCap = pen.lineJoin = "round";

    const moving = this.#advance();
    this.size = Math.min(Math.max(7 * camera.scale ** 0.7, 1.5), 7.5);
    this.tints = choice.field ? this.#heat() : choice.layer === "groups" ? this.#groupColors() : null;
    if (this.tints) this.#drawHalos();
    this.#drawLinks();
    if (choice.field) this.#drawSlopes();
    this.#drawPath();
    const onTop = [choice.selected, this.mesh.self].map(address => this.mesh.nodes.get(address)).filter(Boolean);
    for (const node of new Set([...this.mesh.nodes.values()].filter(node => !onTop.includes(node)).concat(onTop))) this.#drawNode(node);
    this.#drawLabels();
    if (moving || this.#cut.length) this.refresh();
  }

  #advance() {
    const ease = matchMedia("(prefers-reduced-motion)").matches ? 1 : 0.2, places = new Map();
    const upright = this.camera.height > this.camera.width; // layouts are wide
    let moving = false;
    for (const [address, node] of this.mesh.nodes) {
      const goal = upright ? { x: -node.y, y: node.x } : node;
      const was = this.#places.get(address) ?? goal, share = distance(was, goal) < 0.5 ? 1 : ease;
      places.set(address, { x: was.x + (goal.x - was.x) * share, y: was.y + (goal.y - was.y) * share });
      moving ||= share < 1;
    }
    this.#places = places;
    if (this.camera.following) this.camera.fit(places.values());
    this.#pixels = new Map([...places].map(([address, place]) => [address, this.camera.project(place)]));
    this.#cut = this.#cut.filter(({ ends, since }) => performance.now() - since < FADE_MS && ends.every(end => places.has(end)));
    return moving;
  }

  // #heat colours by the logarithm of the potential, which spans decades.
  #heat() {
    const points = [...this.mesh.field.values()].filter(point => point.ends[0] === this.choice.field);
    const levels = points.filter(point => point.potential > 0).map(point => Math.log(point.potential));
    const low = Math.min(...levels), span = Math.max(...levels) - low || 1;
    return new Map(points.map(point => [point.ends[1], heatColor(point.potential > 0 ? 0.8 * (Math.log(point.potential) - low) / span : 1)]));
  }

  #groupColors() {
    const groups = this.mesh.groups();
    return new Map([...this.mesh.nodes.values()].filter(node => node.group).map(node => [node.key, groupColor(groups, node.group)]));
  }

  #drawHalos() {
    const { pen } = this, radius = Math.max(52 * this.camera.scale, 8);
    pen.globalAlpha = 0.3;
    for (const [address, tint] of this.tints) {
      const at = this.#pixels.get(address);
      if (!at || !this.camera.sees(at, radius)) continue;
      pen.fillStyle = pen.createRadialGradient(at.x, at.y, 0, at.x, at.y, radius);
      pen.fillStyle.addColorStop(0, tint);
      pen.fillStyle.addColorStop(1, tint.replace(")", " / 0)"));
      pen.beginPath();
      pen.arc(at.x, at.y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.globalAlpha = 1;
  }

  #stroke(pairs, color, width, alpha, dash = []) {
    const { pen } = this;
    pen.beginPath();
    for (const [a, b] of pairs) {
      const from = this.#pixels.get(a), to = this.#pixels.get(b);
      if (!from || !to) continue;
      pen.moveTo(from.x, from.y);
      pen.lineTo(to.x, to.y);
    }
    Object.assign(pen, { strokeStyle: color, lineWidth: width, globalAlpha: alpha }).setLineDash(dash);
    pen.stroke();
    Object.assign(pen, { globalAlpha: 1 }).setLineDash([]);
  }

  #drawLinks() {
    const { mesh, color } = this, width = Math.max(this.size / 3.2, 0.8);
    const kinds = { faint: [], good: [], fair: [], poor: [], dead: [], border: [] };
    for (const link of mesh.links.values()) {
      kinds[link.border ? "border" : !mesh.usable(link) ? "dead" : this.tints ? "faint" : grade(link.quality)].push(link.ends);
    }
    const alpha = this.choice.search ? 0.2 : this.size < 2.5 ? 0.6 : 0.85;
    for (const kind of ["faint", "good", "fair", "poor"]) this.#stroke(kinds[kind], color[kind], width, alpha);
    this.#stroke(kinds.dead, color.faint, width, alpha, [1, 3 * width]);
    this.#stroke(kinds.border, color.text, width, alpha, [3 * width, 3 * width]);
    for (const { ends, since } of this.#cut) {
      this.#stroke([ends], color.poor, 1.5 * width, Math.max(1 - (performance.now() - since) / FADE_MS, 0), [2 * width, 4 * width]);
    }
  }

  #drawSlopes() {
    for (const [address, tint] of this.tints) {
      const next = this.mesh.point(this.choice.field, address).next;
      this.#stroke([[address, next]], tint, Math.max(this.size / 3, 1), 0.9);
      this.#arrow(address, next, tint, this.size * 0.8);
    }
  }

  #drawPath() {
    const steps = this.path.slice(1).map((to, i) => [this.path[i], to]), width = Math.max(this.size / 2, 2.5);
    const color = this.choice.field ? this.color.text : this.color.accent;
    this.#stroke(steps, color, 3.2 * width, 0.18);
    this.#stroke(steps, color, width, 1);
    for (const [from, to] of steps) this.#arrow(from, to, color, 1.9 * width);
  }

  #arrow(a, b, color, size) {
    const { pen } = this, from = this.#pixels.get(a), to = this.#pixels.get(b);
    if (!from || !to || distance(from, to) < 6 * size) return;
    pen.save();
    pen.translate((from.x + to.x) / 2, (from.y + to.y) / 2);
    pen.rotate(Math.atan2(to.y - from.y, to.x - from.x));
    pen.fillStyle = color;
    pen.fill(new Path2D(`M${size} 0L${-size} ${size}L${-size / 2} 0L${-size} ${-size}z`));
    pen.restore();
  }

  // #isLandmark picks the nodes that the layer draws as diamonds.
  #isLandmark(node) {
    const { field, layer } = this.choice;
    return field ? this.mesh.point(field, node.key)?.provider === node.key : layer ? node.gateway === true : isUplink(node);
  }

  #radius(node) {
    const marked = node.key === this.mesh.self || node.key === this.choice.selected || this.#isLandmark(node);
    return Math.max(this.size * Math.min(0.8 + Math.sqrt(this.mesh.arcsFrom(node.key).length) / 8, 2.2), marked ? 5 : 0);
  }

  #drawNode(node) {
    const { pen, mesh, color, choice } = this, at = this.#pixels.get(node.key), radius = this.#radius(node);
    if (!this.camera.sees(at, 30)) return;
    const own = node.key === mesh.self, tint = this.tints?.get(node.key), solid = tint || mesh.reachable(node);
    const ink = tint ?? (this.tints ? color.faint : own ? color.accent : node.relay ? color.relay : color.node);
    pen.globalAlpha = choice.search && !choice.finds(node) ? 0.2 : 1;
    pen.beginPath();
    if (this.#isLandmark(node)) for (const [x, y] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) pen.lineTo(at.x + 1.4 * radius * x, at.y + 1.4 * radius * y);
    else pen.arc(at.x, at.y, radius, 0, 2 * Math.PI);
    pen.closePath();
    Object.assign(pen, { fillStyle: solid ? ink : color.ground, strokeStyle: solid ? color.ground : color.muted, lineWidth: Math.min(radius / 3, 1.5) });
    pen.fill();
    pen.stroke();
    if (own || node.key === choice.selected || node.key === this.hovered) {
      pen.beginPath();
      pen.arc(at.x, at.y, 1.3 * radius + 3.5, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: own ? color.accent : color.text, lineWidth: 1.8 }).stroke();
    }
    pen.globalAlpha = 1;
  }

  // #drawLabels names the nodes that matter most, as long as the names do not touch.
  #drawLabels() {
    const { pen, mesh, choice, color } = this, taken = [];
    const first = [this.hovered, choice.selected, mesh.self, ...this.path];
    const visible = [...mesh.nodes.values()].filter(node => this.camera.sees(this.#pixels.get(node.key), 0) && (!choice.search || choice.finds(node)));
    const rank = node => first.includes(node.key) ? 1e6 - first.indexOf(node.key) : mesh.arcsFrom(node.key).length + 100 * this.#isLandmark(node);
    const room = visible.length <= MAX_LABELS ? MAX_LABELS : first.length;
    for (const node of visible.length <= MAX_LABELS ? visible : visible.filter(node => first.includes(node.key))) {
      taken.push({ ...this.#pixels.get(node.key), half: this.#radius(node) }); // no label may hide these
    }
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: color.ground, lineWidth: 4 });
    for (const [, node] of visible.map(node => [rank(node), node]).sort((a, b) => b[0] - a[0]).slice(0, room)) {
      const strong = first.includes(node.key), at = this.#pixels.get(node.key);
      const text = mesh.name(node.key).slice(0, 40) + (choice.layer === "groups" && node.role === "leader" ? " (leader)" : "");
      pen.font = `${strong ? 600 : 400} 12px system-ui, sans-serif`;
      const half = pen.measureText(text).width / 2 + 3;
      const x = Math.min(Math.max(at.x, half), this.camera.width - half), gap = 1.3 * this.#radius(node) + (strong ? 13 : 11);
      const box = [at.y + gap, at.y - gap].map(y => ({ x, y, half }))
        .find(({ y }) => !taken.some(other => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 12.5));
      if (!box) continue;
      taken.push(box);
      pen.fillStyle = strong ? color.text : color.muted;
      pen.strokeText(text, box.x, box.y);
      pen.fillText(text, box.x, box.y);
    }
  }
}

// groupColor gives a group that is named after a colour that colour.
function groupColor(groups, name) {
  const free = [...HUES].filter(([color]) => !groups.includes(color)), others = groups.filter(group => !HUES.has(group));
  return `hsl(${HUES.get(name) ?? free[others.indexOf(name) % free.length]?.[1] ?? 0} 75% 47%)`;
}
