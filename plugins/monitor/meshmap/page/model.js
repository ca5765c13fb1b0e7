"use strict";

const TABLES = ["nodes", "links", "neighbors", "services", "plugins", "notes", "field"];

// Mesh is the view that the patches so far add up to.
class Mesh {
  constructor() { this.reset(); }

  reset() {
    for (const table of TABLES) this[table] = new Map();
    this.self = "";
    this.arcs = new Map();
  }

  // apply returns the links that the patch took away.
  apply(patch) {
    const cut = [];
    ({ time: this.time, self: this.self, mutual: this.mutual, version: this.version } = patch);
    for (const table of TABLES) {
      for (const [key, row] of Object.entries(patch[table] ?? {})) {
        if (row) this[table].set(key, { ...row, key, ends: key.split(" ") });
        else {
          if (table === "links") cut.push(this.links.get(key));
          this[table].delete(key);
        }
      }
    }
    if (patch.links) this.arcs = null;
    return cut;
  }

  name(address) { return this.nodes.get(address)?.name || address; }

  reachable(node) { return node.key === this.self || node.hops > 0; }

  usable(link) { return this.mutual ? link.forth > 0 && link.back > 0 : link.forth + link.back > 0; }

  // arcsFrom lists the neighbours that a node can route to, each with the cost.
  arcsFrom(address) {
    if (!this.arcs) {
      this.arcs = new Map([...this.nodes.keys()].map(key => [key, []]));
      for (const link of this.links.values()) {
        const [a, b] = link.ends;
        if (this.usable(link) && link.forth) this.arcs.get(a).push([b, link.forth]);
        if (this.usable(link) && link.back) this.arcs.get(b).push([a, link.back]);
      }
    }
    return this.arcs.get(address) ?? [];
  }

  // route starts with this node's real next hop. From there on it is the cheapest
  // path, which is what the other nodes choose but for ties.
  route(target) {
    const via = this.nodes.get(target)?.via;
    if (!via) return [];
    const previous = new Map([[via, this.self]]), open = new Map([[via, 0]]), done = new Set([this.self]);
    while (open.size && !done.has(target)) {
      let near, least = Infinity;
      for (const [address, cost] of open) if (cost < least) [near, least] = [address, cost];
      open.delete(near);
      done.add(near);
      for (const [far, cost] of this.arcsFrom(near)) {
        if (done.has(far) || open.get(far) <= least + cost) continue;
        open.set(far, least + cost);
        previous.set(far, near);
      }
    }
    const path = [];
    for (let at = done.has(target) && target; at; at = previous.get(at)) path.unshift(at);
    return path;
  }

  point(service, address) { return this.field.get(`${service} ${address}`); }

  // climb follows a service's field from a node to its provider.
  climb(service, address) {
    const path = [];
    for (let at = address; at && !path.includes(at) && this.point(service, at); at = this.point(service, at).next) path.push(at);
    return path;
  }

  fields() { return distinct([...this.services.values()].filter(s => s.kind === "magnetic").map(s => s.name)); }

  groups() { return distinct([...this.nodes.values()].map(node => node.group).filter(Boolean)); }
}

const distinct = list => [...new Set(list)].sort();

const isUplink = node => /\/0( |$)/.test(node.prefixes ?? "");

const grade = quality => quality >= 0.75 ? "good" : quality >= 0.4 ? "fair" : "poor";

// Choice is what the reader has asked to see.
class Choice {
  selected = "";
  // layer is "", "groups" or "field SERVICE".
  layer = "";
  search = "";
  tab = "Nodes";

  get field() { return this.layer.startsWith("field ") ? this.layer.slice(6) : ""; }

  matches(...texts) { return texts.some(text => text && String(text).toLowerCase().includes(this.search)); }

  finds(node) { return this.matches(node.key, node.name, node.aliases, node.prefixes, node.group); }
}
