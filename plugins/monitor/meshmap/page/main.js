
const mesh = new Mesh(), choice = new Choice(), recording = byId("recording").textContent;
const picture = new Picture(byId("map"), mesh, choice, selected => choose({ selected }));
const source = recording ? new Replay(mesh, changed, recording) : new Live(mesh, changed);
const panel = new Panel(mesh, choice, source.formatTime);

function changed(cut = []) {
  picture.path = choice.field ? mesh.climb(choice.field, choice.selected || mesh.self) : mesh.route(choice.selected);
  picture.mourn(cut);
  picture.refresh();
  panel.show(picture.path);
  document.title = byId("title").textContent = source.title;
  byId("subtitle").textContent = source.subtitle;
}

// choose also keeps the node and the layer in the address, for links and reloads.
function choose(changes) {
  Object.assign(choice, changes);
  source.want(choice.field);
  changed();
  if (changes.selected) {
    picture.reveal(changes.selected);
    byId("sheet").scrollTop = 0;
  }
  if ("selected" in changes || "layer" in changes) {
    history.replaceState(null, "", `#${new URLSearchParams([["node", choice.selected], ["layer", choice.layer]].filter(([, value]) => value))}`);
  }
}

function zoom(act) {
  return () => {
    act(picture.camera);
    picture.refresh();
  };
}

byId("zoom-in").onclick = zoom(camera => camera.zoom(1.6));
byId("zoom-out").onclick = zoom(camera => camera.zoom(1 / 1.6));
byId("zoom-fit").onclick = zoom(camera => { camera.following = true; });
byId("layer").onchange = event => choose({ layer: event.target.value });
byId("search").oninput = event => choose({ search: event.target.value.trim().toLowerCase() });
byId("search").onkeydown = event => { if (event.key === "Enter") document.querySelector("tr.pick")?.click(); };
byId("sheet").onclick = ({ target }) => {
  const node = target.closest("[data-node]")?.dataset.node, layer = target.closest("[data-layer]")?.dataset.layer;
  if (target.id === "close") choose({ selected: "" });
  else if (target.parentElement.id === "tabs") choose({ tab: target.value });
  else if (layer) choose({ layer, selected: "" });
  else if (node) choose({ selected: node });
};
document.onkeydown = event => { if (event.key === "Escape") choose({ selected: "" }); };

const wanted = new URLSearchParams(location.hash.slice(1));
choose({ selected: wanted.get("node") ?? "", layer: wanted.get("layer") ?? "" });
if (recording) {
  source.play(!wanted.has("time"));
  if (wanted.has("time")) source.seek(source.at(1000 * wanted.get("time")));
}
