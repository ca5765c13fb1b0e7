
const MAX_ROWS = 150;

const byId = id => document.getElementById(id);

// element takes strings as text. Nothing on the page is ever parsed as markup, so
// what other nodes say stays text.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// fill changes only the children that differ, so that a click or a selection of
// text outlives an update.
function fill(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

const span = (className, text) => element("span", { className }, text);
const percent = share => span(grade(share), `${Math.round(100 * share)}%`);
const costText = cost => cost ? cost.toFixed(2) : "–";
const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const naturally = new Intl.Collator("en", { numeric: true }).compare;

// Panel shows the header, the legend, the selected node and the tables.
class Panel {
  constructor(mesh, choice, formatTime) { Object.assign(this, { mesh, choice, formatTime }); }

  // Each table has its columns, as "HEADING:CLASS", and its rows. A row's words
  // are what the search reads.
  #tables() {
    const { mesh, choice } = this, all = table => [...mesh[table].values()];
    const about = address => [address, mesh.name(address)], link = address => this.#link(address);
    return {
      Nodes: ["Node Via Hops:figure Cost:figure", () => all("nodes").filter(node => choice.finds(node))
        .sort((a, b) => mesh.reachable(b) - mesh.reachable(a) || (a.hops ?? 0) - (b.hops ?? 0) || naturally(a.key, b.key))
        .map(n => ({ node: n.key, cells: () => [element("span", {}, link(n.key), span("muted", n.name ? ` ${n.key}` : "")), span("muted", n.hops > 1 ? mesh.name(n.via) : ""), mesh.reachable(n) ? n.hops ?? 0 : span("poor", "no route"), costText(n.cost)] }))],
      Neighbours: ["Node Link LQ:figure NLQ:figure Cost:figure", () => all("neighbors").sort((a, b) => naturally(a.key, b.key)).map(n => ({
        node: n.node, words: [...about(n.node), n.key, n.state],
        cells: () => [link(n.node), n.state === "symmetric" ? n.interface + (mesh.nodes.get(n.node).relay ? ", relay" : "") : span("poor", n.state), percent(n.lq), percent(n.nlq), costText(n.cost)],
      }))],
      Services: ["Service Kind:short Node Details", () => all("services").sort((a, b) => naturally(b.kind, a.kind) || naturally(a.key, b.key)).map(s => ({
        node: s.node, layer: s.kind === "magnetic" && `field ${s.name}`, words: [s.name, s.kind, s.detail, ...about(s.node)],
        cells: () => [s.name, span("muted", s.kind), link(s.node), s.detail],
      }))],
      Plugins: ["Plugin:short State Restarts:figure", () => all("plugins").sort((a, b) => naturally(a.key, b.key)).map(p => ({
        words: [p.key, p.state, p.error],
        cells: () => [p.key, element("span", {}, span(p.state === "running" ? "good" : "poor", p.state), span("muted", p.error ? ` ${p.error}` : "")), p.restarts],
      }))],
      Events: ["Time:short Node:short Event", () => all("notes").sort((a, b) => b.key - a.key).map(n => ({
        node: n.node, words: [n.text, ...about(n.node)],
        cells: () => [span("muted", this.formatTime(n.time)), link(n.node), span(n.bad ? "poor" : "", n.text.replace(/[\da-f]*[.:][\da-f.:]+/g, word => mesh.name(word)))],
      }))],
    };
  }

  #link(address) {
    if (!address) return "";
    const button = element("button", { className: "node" }, this.mesh.name(address));
    button.dataset.node = address;
    return button;
  }

  show(path) {
    const { mesh } = this, links = [...mesh.links.values()].filter(link => mesh.usable(link));
    byId("totals").textContent = `${counted(mesh.nodes.size, "node")} · ${counted(links.length, "link")}`;
    this.#showLayers();
    this.#showLegend();
    this.#showDetails(path);
    this.#showTable();
  }

  #showLayers() {
    const { mesh, choice } = this, layers = new Map([["", "Link quality"]]);
    if (mesh.groups().length || choice.layer === "groups") layers.set("groups", "Groups");
    for (const service of distinct([...mesh.fields(), choice.field]).filter(Boolean)) layers.set(`field ${service}`, `Field of ${service}`);
    fill(byId("layer"), [...layers].map(([value, text]) => element("option", { value }, text)));
    Object.assign(byId("layer"), { value: choice.layer, hidden: layers.size === 1 });
  }

  #showLegend() {
    const { mesh, choice } = this, groups = mesh.groups(), nodes = [...mesh.nodes.values()];
    const entries = choice.field ? [["diamond", heatColor(1), "provider"], ["", heatColor(0.7), "strong"], ["", heatColor(0), "weak"], ["", "var(--faint)", "out of range"]]
      : choice.layer ? [...groups.map(name => ["", groupColor(groups, name), name]), ["diamond", "var(--node)", "gateway"], ["dashed", "var(--text)", "between groups"]]
      : [["", "var(--accent)", "this node"], ["", "var(--relay)", "its relays"],
        nodes.some(isUplink) && ["diamond", "var(--node)", "default route"],
        nodes.some(node => !mesh.reachable(node)) && ["hollow", "var(--muted)", "no route"],
        ["line", "var(--good)", "good"], ["line", "var(--fair)", "fair"], ["line", "var(--poor)", "poor"],
        [...mesh.links.values()].some(link => !mesh.usable(link)) && ["dashed", "var(--faint)", "unusable"]];
    fill(byId("legend"), entries.filter(Boolean).map(([className, color, text]) => {
      const mark = element("i", { className });
      mark.style.color = color;
      return element("li", {}, mark, text);
    }));
  }

  #showDetails(path) {
    const { mesh, choice } = this, node = mesh.nodes.get(choice.selected);
    if ((byId("details").hidden = !node)) return;
    const own = node.key === mesh.self, point = mesh.point(choice.field, node.key);
    const facts = [
      ["Address", node.name && node.key],
      ["Aliases", node.aliases],
      ["Route", own ? "this node" : node.hops ? `${counted(node.hops, "hop")}, cost ${costText(node.cost)}` : span("poor", "none")],
      ["Field", choice.field && (!point ? "out of range" : point.next ? `potential ${point.potential.toPrecision(3)}` : "provider")],
      [choice.field ? "Query" : "Path", path.length > 1 && element("span", { id: "path" }, ...path.flatMap(address => [" → ", this.#link(address)]).slice(1))],
      ["Links", String(mesh.arcsFrom(node.key).length)],
      ["Relaying", [node.relay && "relays for this node", node.selector && "this node relays for it"].filter(Boolean).join("; ")],
      ["Announces", node.prefixes],
      ["Group", node.group && `${node.group}, ${node.role}`],
    ].filter(([, value]) => value);
    fill(byId("details"), [
      element("h2", {}, mesh.name(node.key)),
      element("button", { id: "close", ariaLabel: "Close" }, "×"),
      element("dl", {}, ...facts.flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)])),
    ]);
  }

  #showTable() {
    const { choice } = this, tables = this.#tables(), [headings, rowsOf] = tables[choice.tab];
    fill(byId("tabs"), Object.keys(tables).map(name => element("button", { value: name, ariaPressed: name === choice.tab }, name)));
    const columns = headings.split(" ").map(column => column.split(":"));
    const cells = (tag, contents) => contents.map((content, i) => element(tag, { className: columns[i][1] ?? "" }, content));
    const rows = rowsOf().filter(row => !row.words || !choice.search || choice.matches(...row.words));
    fill(byId("table").tHead, [element("tr", {}, ...cells("th", columns.map(([heading]) => heading)))]);
    fill(byId("table").tBodies[0], rows.slice(0, MAX_ROWS).map(row => {
      const line = element("tr", {}, ...cells("td", row.cells()));
      if (row.node) Object.assign(line, { className: row.node === choice.selected ? "pick selected" : "pick" }).dataset.node = row.node;
      if (row.layer) line.dataset.layer = row.layer;
      return line;
    }));
    byId("rest").textContent = rows.length > MAX_ROWS ? `${rows.length - MAX_ROWS} more. Search to narrow the list.`
      : rows.length ? "" : choice.search ? "Nothing matches." : "Nothing yet.";
  }
}
