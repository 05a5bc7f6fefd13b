// Draws the chart and the flame graph of the HTML report. html.c and flame.h describe the data. Names are only ever
// set as text, never as markup.
'use strict';

const data = JSON.parse(document.getElementById('data').textContent);
const find = selector => document.querySelector(selector);

function add(parent, tag, attributes = {}, text = '') {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function sizeText(bytes) {
  const unit = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  return unit ? `${+(bytes / 1024 ** unit).toFixed(1)} ${' KMGTPE'[unit]}B` : `${+bytes.toFixed(1)} B`;
}

// The chart.

const SERIES = [{name: 'live', column: 1}, {name: 'lost', column: 2}, {name: 'resident', column: 3}];
const MARGIN = {left: 62, right: 8, top: 12, bottom: 20};
const GRID_LINES = 4;
const MOST_DOTS = 40; // on a line that has more points, they would run together

// A process that was checked more than once has a history of its own. Short-lived ones, such as a test suite's, make
// one history together, in which what they lost adds up.
function histories() {
  const found = data.processes.filter(([, , moments]) => moments.length > 1)
      .map(([pid, command, moments]) => ({title: `${pid}: ${command}`, moments}));
  const last = data.processes.flatMap(([, , moments]) => moments.slice(-1)).sort((a, b) => a[0] - b[0]);
  if (last.length > found.length) {
    let lost = 0;
    const moments = last.map(([time, live, own, resident]) => [time, live, lost += own, resident]);
    const all = {title: 'All processes', moments, scattered: last.length > 1};
    if (last.length > 2 * found.length + 1) found.unshift(all); else found.push(all);
  }
  return found;
}

function timeText(time, span) {
  const [SECOND, DAY] = [1000, 86400000];
  const parts = span > DAY ? {month: 'short', day: 'numeric'} : {second: '2-digit'};
  if (span < GRID_LINES * SECOND) parts.fractionalSecondDigits = 2;
  return new Date(time).toLocaleString([], {hour: '2-digit', minute: '2-digit', hourCycle: 'h23', ...parts});
}

function showValues(moment) {
  for (const {name, column, button} of SERIES) button.textContent = `${name} ${sizeText(moment[column])}`;
}

// A step of 1 or 1.5 times a power of two is a round number of KB or MB.
function gridStep(most) {
  const least = Math.max(most / GRID_LINES, 4);
  return [1, 1.5, 2].map(factor => factor * 2 ** Math.floor(Math.log2(least))).find(step => step >= least);
}

function drawChart({moments, scattered}) {
  const svg = find('#chart');
  const latest = moments[moments.length - 1];
  const start = moments[0][0];
  const span = latest[0] - start;
  svg.replaceChildren();
  svg.toggleAttribute('hidden', !span);
  showValues(latest);
  find('#chart-note').textContent = !span ? 'There was one check. With --every there is a chart here.' :
      scattered ? 'Each dot is one process at its last check. What they lost adds up. Click a name to hide it.' : '';
  if (!span) return;

  const {width, height} = svg.getBoundingClientRect();
  const shown = SERIES.filter(series => series.button.getAttribute('aria-pressed') === 'true');
  const step = gridStep(moments.reduce((most, moment) => Math.max(most, ...shown.map(s => moment[s.column])), 0));
  const x = time => MARGIN.left + (time - start) / span * (width - MARGIN.left - MARGIN.right);
  const y = bytes => height - MARGIN.bottom - bytes / (step * GRID_LINES) * (height - MARGIN.bottom - MARGIN.top);
  for (let i = 0; i <= GRID_LINES; i++) {
    add(svg, 'line', {x1: x(start), x2: x(latest[0]), y1: y(i * step), y2: y(i * step)});
    add(svg, 'text', {'x': MARGIN.left - 6, 'y': y(i * step) + 4, 'text-anchor': 'end'}, sizeText(i * step));
    const time = start + span * i / GRID_LINES;
    const anchor = i === 0 ? 'start' : i === GRID_LINES ? 'end' : 'middle';
    add(svg, 'text', {'x': x(time), 'y': height - 4, 'text-anchor': anchor}, timeText(time, span));
  }
  for (const {name, column} of shown) {
    const group = add(svg, 'g', {class: name});
    const points = moments.map(moment => [x(moment[0]), y(moment[column])]);
    const joined = !scattered || name === 'lost';
    if (joined) add(group, 'polyline', {points: points.join(' ')});
    if (!joined || points.length <= MOST_DOTS) for (const [cx, cy] of points) add(group, 'circle', {cx, cy, r: 2});
  }

  const cursor = add(svg, 'line', {class: 'cursor', y1: y(0), y2: MARGIN.top, hidden: ''});
  svg.onpointermove = event => {
    const distance = moment => Math.abs(svg.getBoundingClientRect().left + x(moment[0]) - event.clientX);
    const nearest = moments.reduce((best, moment) => distance(moment) < distance(best) ? moment : best);
    for (const end of ['x1', 'x2']) cursor.setAttribute(end, x(nearest[0]));
    cursor.removeAttribute('hidden');
    showValues(nearest);
  };
  svg.onpointerleave = () => {
    cursor.setAttribute('hidden', '');
    showValues(latest);
  };
}

function startChart() {
  const choices = histories();
  if (!choices.length) return;
  const select = find('#time select');
  const redraw = () => drawChart(choices[select.selectedIndex]);
  for (const {title} of choices) add(select, 'option', {}, title);
  for (const series of SERIES) {
    series.button = add(find('#legend'), 'button', {'class': series.name, 'aria-pressed': true});
    series.button.onclick = () => {
      series.button.setAttribute('aria-pressed', series.button.getAttribute('aria-pressed') !== 'true');
      redraw();
    };
  }
  select.hidden = choices.length === 1;
  find('#time').hidden = false;
  select.onchange = redraw;
  window.addEventListener('resize', redraw);
  redraw();
}

// The flame graph.

const [RECURSIVE, STANDARD] = [1, 2];
const ROW_HEIGHT = 21;
const NARROWEST_BOX = 0.002; // of the graph's width: two or three pixels
const SHADES = 4;
const HINT = 'Width is bytes, and callers are above. Click a box to zoom. \u21bb marks a recursion that was folded.';

function treeOf([name, place, bytes, blocks, flags, children], parent) {
  const node = {name, place, bytes, blocks, flags, parent};
  node.children = children.map(child => treeOf(child, node));
  return node;
}

function describe(node) {
  let root = node;
  while (root.parent) root = root.parent;
  const share = (100 * node.bytes / root.bytes).toFixed(1);
  return `${sizeText(node.bytes)} (${share}%) in ${node.blocks} block(s): ${node.name} ${node.place}`;
}

function drawBox(node, level, left, width) {
  const label = (node.flags & RECURSIVE ? '\u21bb ' : '') + node.name;
  const box = add(find('#flame'), 'button', {title: describe(node)}, label);
  const wanted = find('#graph input').value.toLowerCase();
  box.classList.toggle('standard', !!(node.flags & STANDARD) || !node.parent);
  box.classList.toggle('hit', !!wanted && `${node.name} ${node.place}`.toLowerCase().includes(wanted));
  box.style.cssText = `top: ${level * ROW_HEIGHT}px; left: ${100 * left}%; width: ${100 * width}%;
                       --shade: ${node.name.length % SHADES}`;
  box.onclick = () => drawFlame(node);
  box.onpointerenter = box.onfocus = () => find('#hover').textContent = box.title;
  return box;
}

// Returns the number of rows down to the lowest box.
function drawBoxes(node, level, left, scale) {
  if (node.bytes * scale < NARROWEST_BOX) return level;
  drawBox(node, level, left, node.bytes * scale);
  let rows = level + 1;
  for (const child of node.children) {
    rows = Math.max(rows, drawBoxes(child, level + 1, left, scale));
    left += child.bytes * scale;
  }
  return rows;
}

// `focus` and its callers fill the width.
function drawFlame(focus) {
  const flame = find('#flame');
  const callers = [];
  for (let node = focus.parent; node; node = node.parent) callers.unshift(node);
  flame.replaceChildren();
  callers.forEach((node, level) => drawBox(node, level, 0, 1).classList.add('above'));
  flame.style.height = `${drawBoxes(focus, callers.length, 0, 1 / focus.bytes) * ROW_HEIGHT}px`;
  flame.onpointerleave = () => find('#hover').textContent = HINT;
  flame.onpointerleave();
  find('#graph input').oninput = () => drawFlame(focus);
}

function startFlame() {
  const views = find('#views');
  for (const [name, tree] of Object.entries(data.views)) {
    const root = treeOf(tree);
    const button = add(views, 'button', {class: name}, `${name} ${sizeText(root.bytes)}`);
    button.disabled = !root.bytes;
    button.onclick = () => {
      for (const other of views.children) other.setAttribute('aria-pressed', other === button);
      find('#flame').className = name;
      find('#graph').hidden = false;
      drawFlame(root);
    };
  }
  views.querySelector(':enabled')?.click();
}

startFlame();
startChart();
