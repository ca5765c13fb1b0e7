
const RETRY_MS = 2000;

function showStatus(status) { Object.assign(byId("status"), { className: status, textContent: status }); }

// Live follows the monitor that served the page.
class Live {
  #stream;
  #field;
  #retry;

  constructor(mesh, changed) { Object.assign(this, { mesh, changed }); }

  formatTime = time => new Date(time).toLocaleTimeString([], { hour12: false });

  get title() { return this.mesh.name(this.mesh.self) || "olsrd-go"; }

  get subtitle() { return [this.title !== this.mesh.self && this.mesh.self, this.mesh.version && `olsrd-go ${this.mesh.version}`].filter(Boolean).join(" · "); }

  // want asks for a service's field, which the monitor computes only on demand.
  want(field) {
    if (field !== this.#field) this.#connect(this.#field = field);
  }

  #connect(field) {
    let fresh = true;
    clearTimeout(this.#retry);
    this.#stream?.close();
    this.#stream = new EventSource(`view?field=${encodeURIComponent(field)}`);
    this.#stream.addEventListener("patch", event => {
      if (fresh) this.mesh.reset();
      fresh = false;
      showStatus("live");
      this.changed(this.mesh.apply(JSON.parse(event.data)));
    });
    // The browser would give up for good after a refusal.
    this.#stream.onerror = () => {
      showStatus("offline");
      this.#stream.close();
      this.#retry = setTimeout(() => this.#connect(field), RETRY_MS);
    };
  }
}

// Replay plays the patches that the page holds.
class Replay {
  #shown = -1;
  #timer = 0;

  constructor(mesh, changed, text) {
    const [heading, ...patches] = text.trim().split("\n").map(line => JSON.parse(line));
    Object.assign(this, { mesh, changed, patches, title: heading.title, start: patches[0].time });
    const length = patches.at(-1).time - this.start, speeds = [...byId("speed").options].map(option => option.value);
    byId("speed").value = speeds.find(speed => length / speed <= 60000) ?? speeds.at(-1);
    byId("player").hidden = false;
    byId("play").onclick = () => this.play(!this.#timer);
    Object.assign(byId("seek"), { max: patches.length - 1 }).oninput = event => {
      this.play(false);
      this.seek(Number(event.target.value));
    };
    showStatus("replay");
  }

  formatTime = time => {
    const seconds = (time - this.start) / 1000;
    return `${Math.floor(seconds / 60)}:${(seconds % 60).toFixed(1).padStart(4, "0")}`;
  };

  get subtitle() { return this.mesh.self ? `as ${this.mesh.name(this.mesh.self)} sees it` : "the node that looks is not running"; }

  want() {} // the recording holds the fields

  // at finds the last patch up to a time since the start.
  at(millis) { return Math.max(this.patches.findLastIndex(patch => patch.time - this.start <= millis), 0); }

  seek(index) {
    const back = index < this.#shown, jumped = back || !this.#timer && index > this.#shown + 1;
    if (back) {
      this.mesh.reset();
      this.#shown = -1;
    }
    const cut = this.patches.slice(this.#shown + 1, index + 1).flatMap(patch => this.mesh.apply(patch));
    byId("seek").value = this.#shown = index;
    byId("clock").value = `${this.formatTime(this.mesh.time)} / ${this.formatTime(this.patches.at(-1).time)}`;
    this.changed(jumped ? [] : cut.filter(link => !this.mesh.links.has(link.key)));
  }

  play(on) {
    const last = this.patches.length - 1, tick = 100;
    clearInterval(this.#timer);
    this.#timer = 0;
    byId("play").textContent = on ? "Pause" : "Play";
    if (!on) return;
    if (this.#shown < 0 || this.#shown === last) this.seek(0);
    let elapsed = this.mesh.time - this.start;
    this.#timer = setInterval(() => {
      const index = this.at(elapsed += tick * byId("speed").value);
      if (index !== this.#shown) this.seek(index);
      if (index === last) this.play(false);
    }, tick);
  }
}
