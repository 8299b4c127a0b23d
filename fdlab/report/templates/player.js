const scenes = JSON.parse(document.getElementById("frames").textContent);
const [chooser, slider, button, clock, legend, stage, rescale] =
  ["case", "slider", "play", "time", "legend", "stage", "rescale"].map((id) => document.getElementById(id));
// The schemes that have been switched off, which stay so in every scene.
const hidden = new Set();
// The scene's times, and the function that draws one of them.
let times, drawAt;
let timer = null;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  parent.append(element);
  return element;
}

function ticks(low, high, most) {
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10((high - low) / most)))
    .find((size) => (high - low) / size <= most);
  if (!(step > 1e-13 * Math.abs(high))) return [low];
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(12));
}

const written = (value) => (value && Math.abs(Math.log10(Math.abs(value))) > 4 ? value.toExponential() : `${value}`);
const share = (value, [low, high]) => (value - low) / (high - low || 1);
const showTime = (time) => `t = ${+time.toPrecision(5)}`;

// Draws the axes. Returns a layer that is clipped to them, and the maps from values to its coordinates.
function addAxes(svg, box, ranges, names, gridColour) {
  const [right, bottom] = [box.x + box.width, box.y + box.height];
  const across = (x) => box.x + box.width * share(x, ranges[0]);
  const up = (y) => bottom - box.height * share(y, ranges[1]);
  for (const x of ticks(...ranges[0], Math.max(box.width / 60, 2))) {
    add(svg, "line", { x1: across(x), x2: across(x), y1: box.y, y2: bottom + 4, stroke: gridColour });
    add(svg, "text", { x: across(x), y: bottom + 20, "text-anchor": "middle" }, written(x));
  }
  for (const y of ticks(...ranges[1], Math.max(box.height / 42, 2))) {
    add(svg, "line", { x1: box.x - 4, x2: right, y1: up(y), y2: up(y), stroke: gridColour });
    add(svg, "text", { x: box.x - 8, y: up(y) + 5, "text-anchor": "end" }, written(y));
  }
  const layer = add(svg, "svg", { ...box, viewBox: `${box.x} ${box.y} ${box.width} ${box.height}` });
  add(svg, "rect", { ...box, fill: "none", stroke: "#555" });
  add(svg, "text", { x: box.x + box.width / 2, y: bottom + 38, "font-style": "italic" }, names[0]);
  add(svg, "text", { x: 2, y: box.y + box.height / 2 + 18, "font-style": "italic" }, names[1]);
  return { layer, across, up };
}

function addPicture(width, height, label) {
  return add(stage, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
}

// Schemes may take different steps, so each shows its nearest level, and says so where that is not the clock's.
function nearest(track, time) {
  const gaps = track.t.map((own) => Math.abs(own - time));
  const index = gaps.indexOf(Math.min(...gaps));
  const own = showTime(track.t[index]);
  return { frame: track.frames[index], title: own === showTime(time) ? track.name : `${track.name} (${own})` };
}

function addSwitch(track, pen) {
  const [label, box, name] = ["label", "input", "span"].map((tag) => document.createElement(tag));
  Object.assign(box, { type: "checkbox", checked: !hidden.has(track.name) });
  box.addEventListener("change", () => {
    hidden[box.checked ? "delete" : "add"](track.name);
    drawFrame();
  });
  label.append(box);
  add(add(label, "svg", { width: 34, height: 8 }), "line", { x2: 34, y1: 4, y2: 4, ...pen });
  label.append(name);
  legend.append(label);
  return name;
}

function showCurves(scene) {
  const xs = scene.tracks.flatMap((track) => [track.x[0], track.x.at(-1)]);
  const ranges = [[Math.min(...xs), Math.max(...xs)], scene.range];
  const box = { x: 95, y: 10, width: 790, height: 345 };
  const svg = addPicture(900, 400, "the computed and exact solutions");
  const { layer, across } = addAxes(svg, box, ranges, ["x", scene.variable], "#e4e4e4");
  const up = (level) => box.y + box.height * (1 - level / scene.levels);
  const curves = scene.tracks.map((track) => {
    const dashes = (track.dash ?? []).map((length) => 2.2 * length).join(" ");
    const pen = { stroke: track.colour, "stroke-width": track.exact ? 6 : 2.2, "stroke-dasharray": dashes };
    const line = add(layer, "polyline", { ...pen, fill: "none", "stroke-linejoin": "round", "data-name": track.name });
    return { track, line, name: addSwitch(track, pen) };
  });
  // From the bottom: the exact solution, the solid curves, and those that let them show through.
  const height = ({ track }) => (track.exact ? 0 : track.dash.length ? 2 : 1);
  layer.append(...[...curves].sort((p, q) => height(p) - height(q)).map(({ line }) => line));
  return (time) => {
    for (const { track, line, name } of curves) {
      const { frame, title } = nearest(track, time);
      const points = hidden.has(track.name) ? [] : frame.map((level, j) => `${across(track.x[j])},${up(level)}`);
      line.setAttribute("points", points.join(" "));
      name.textContent = title;
    }
  };
}

function colourAt(stops, position) {
  const along = Math.min(Math.max(position, 0), 1) * (stops.length - 1);
  const first = Math.min(Math.floor(along), stops.length - 2);
  const channel = (stop, k) => parseInt(stops[stop].slice(k, k + 2), 16);
  return [1, 3, 5].map((k) => channel(first, k) + (along - first) * (channel(first + 1, k) - channel(first, k)));
}

// The shades are [i, j], and an image has its rows from the top.
function imageOf(scene, [columns, rows], frame, range) {
  const [low, high] = frame.range;
  const palette = Array.from({ length: scene.levels + 1 }, (_, shade) => (
    [...colourAt(scene.stops, share(low + ((high - low) * shade) / scene.levels, range)), 255]
  ));
  const [shades, pixels] = [atob(frame.shades), new ImageData(columns, rows)];
  for (let i = 0; i < columns; i++) {
    for (let j = 0; j < rows; j++) {
      pixels.data.set(palette[shades.charCodeAt(i * rows + j)], 4 * ((rows - 1 - j) * columns + i));
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas.toDataURL();
}

function fittedRange(scene, frames) {
  const ends = frames.flatMap((frame) => frame.range);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const size = Math.max(-low, high);
  if (low === high) return scene.range;
  return scene.diverges ? [-size, size] : [low, high];
}

function drawBar(svg, scene, range) {
  svg.replaceChildren();
  const gradient = add(add(svg, "defs"), "linearGradient", { id: "shades" });
  scene.stops.forEach((colour, k) => add(gradient, "stop", { offset: k / (scene.stops.length - 1), "stop-color": colour }));
  add(svg, "rect", { x: 250, y: 4, width: 400, height: 14, fill: "url(#shades)", stroke: "#555" });
  add(svg, "text", { x: 236, y: 16, "text-anchor": "end", "font-style": "italic" }, scene.variable);
  if (!scene.toScale) add(svg, "text", { x: 690, y: 16 }, "not to scale");
  for (const value of ticks(...range, 6)) {
    const x = 250 + 400 * share(value, range);
    add(svg, "line", { x1: x, x2: x, y1: 18, y2: 22, stroke: "#555" });
    add(svg, "text", { x, y: 37, "text-anchor": "middle" }, written(value));
  }
}

function showFields(scene) {
  const side = { 1: 440, 2: 390, 4: 310 }[scene.tracks.length] ?? 245;
  const width = Math.min(side * Math.sqrt(scene.shape), 800, 600 * scene.shape);
  const box = { x: 58, y: 26, width, height: width / scene.shape };
  const panels = scene.tracks.map((track) => {
    const svg = addPicture(box.width + 76, box.height + 70, track.name);
    const { layer, across, up } = addAxes(svg, box, scene.domain, ["x", "y"], "#fff");
    const [[left, right], [bottom, top]] = [track.cells[0].map(across), track.cells[1].map(up)];
    const place = { x: left, y: top, width: right - left, height: bottom - top, preserveAspectRatio: "none" };
    const image = add(layer, "image", { ...place, "data-name": track.name });
    return { track, image, name: add(svg, "text", { x: box.x + box.width / 2, y: 17, "text-anchor": "middle" }) };
  });
  const bar = addPicture(900, 44, "the colour scale");
  return (time) => {
    const shown = panels.map(({ track }) => nearest(track, time));
    const range = rescale.checked ? fittedRange(scene, shown.map(({ frame }) => frame)) : scene.range;
    panels.forEach(({ track, image, name }, k) => {
      image.setAttribute("href", imageOf(scene, track.shape, shown[k].frame, range));
      name.textContent = shown[k].title;
    });
    drawBar(bar, scene, range);
  };
}

function drawFrame() {
  drawAt(times[slider.value]);
  clock.textContent = showTime(times[slider.value]);
}

function drawScene() {
  const scene = scenes[chooser.selectedIndex];
  const time = times?.[slider.value] ?? 0;
  const longest = (p, q) => q.t.at(-1) - p.t.at(-1) || q.t.length - p.t.length;
  times = [...scene.tracks].sort(longest)[0].t;
  slider.max = times.length - 1;
  slider.value = nearest({ t: times, frames: [...times.keys()] }, time).frame;
  stage.replaceChildren();
  legend.replaceChildren();
  document.getElementById("rescaling").hidden = !scene.domain;
  drawAt = scene.domain ? showFields(scene) : showCurves(scene);
  drawFrame();
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  button.textContent = "Pause";
  drawFrame();
  timer = setInterval(() => {
    slider.stepUp();
    drawFrame();
    if (slider.value === slider.max) pause();
  }, Math.min(500, 4000 / times.length));
}

for (const scene of scenes) chooser.add(new Option(scene.label));
chooser.addEventListener("change", drawScene);
rescale.addEventListener("change", drawFrame);
slider.addEventListener("input", () => (pause(), drawFrame()));
button.addEventListener("click", () => (timer ? pause() : play()));
drawScene();
