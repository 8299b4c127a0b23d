const runs = JSON.parse(document.getElementById("frames").textContent);
const [chooser, slider, button, clock, axes, computed, exact] =
  ["case", "slider", "play", "time", "axes", "computed", "exact"].map((id) => document.getElementById(id));
const box = { left: 80, top: 35, width: 800, height: 335 };
let timer = null;

const current = () => runs[chooser.selectedIndex];
const across = (run, x) => box.left + (box.width * (x - run.x[0])) / (run.x.at(-1) - run.x[0] || 1);
const up = (share) => box.top + box.height * (1 - share);

function add(tag, attributes, text = "") {
  const element = document.createElementNS(axes.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  axes.append(element);
}

function ticks(low, high) {
  if (!(high > low)) return [low];
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 8);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(12));
}

function drawFrame() {
  const run = current();
  for (const [line, key] of [[computed, "u"], [exact, "exact"]]) {
    const values = run[key]?.[slider.value] ?? [];
    line.setAttribute("points", values.map((value, j) => `${across(run, run.x[j])},${up(value / run.levels)}`).join(" "));
    line.setAttribute("stroke", run.colours[key]);
  }
  clock.textContent = `t = ${+run.t[slider.value].toPrecision(5)}`;
}

function drawCase() {
  const run = current();
  const [low, high] = run.range;
  const [right, bottom] = [box.left + box.width, box.top + box.height];
  axes.replaceChildren();
  for (const x of ticks(run.x[0], run.x.at(-1))) {
    add("line", { x1: across(run, x), x2: across(run, x), y1: box.top, y2: bottom, stroke: "#e4e4e4" });
    add("text", { x: across(run, x), y: bottom + 20, "text-anchor": "middle" }, x);
  }
  for (const value of ticks(low, high)) {
    const y = up((value - low) / (high - low));
    add("line", { x1: box.left, x2: right, y1: y, y2: y, stroke: "#e4e4e4" });
    add("text", { x: box.left - 8, y: y + 5, "text-anchor": "end" }, value);
  }
  add("rect", { x: box.left, y: box.top, width: box.width, height: box.height, fill: "none", stroke: "#555" });
  add("text", { x: box.left + box.width / 2, y: bottom + 42, "font-style": "italic" }, "x");
  add("text", { x: 4, y: box.top + box.height / 2, "font-style": "italic" }, run.variable);
  add("text", { x: box.left, y: 22, fill: run.colours.u }, "━ computed");
  if (run.exact) add("text", { x: box.left + 120, y: 22, fill: run.colours.exact }, "─ exact");
  slider.max = run.t.length - 1;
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
  }, Math.min(500, 4000 / current().t.length));
}

for (const run of runs) chooser.add(new Option(run.label));
chooser.addEventListener("change", drawCase);
slider.addEventListener("input", () => (pause(), drawFrame()));
button.addEventListener("click", () => (timer ? pause() : play()));
drawCase();
