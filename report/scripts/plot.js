// One SVG chart. A layer is {kind, points, colour, ...}; a point is [x, y], or [x, low, high] for a band or a range.
// The colours are Okabe and Ito's, and layers also differ in dash or shape.

import { logTicks, numberTicks } from "./axes.js";
import { html, note, svg } from "./elements.js";
import { greatest, least } from "./rows.js";

export const COLOURS = {
  blue: "#0072b2",
  red: "#d55e00",
  green: "#009e73",
  pink: "#cc79a7",
  sky: "#56b4e9",
  amber: "#e69f00",
  ink: "#1b2430",
  grey: "#9aa5b1",
};
const GAP = 28;

// Charts are drawn at the size at which they are shown, so that their labels are as large on a phone as on a desk.
export function chartWidths(full) {
  const part = (count) => (full - GAP * (count - 1)) / count;
  return full < 700 ? { full, half: full, quarter: full } : { full, half: part(2), quarter: part(4) };
}

const SHAPES = {
  dot: (r) => `m${-r},0a${r},${r} 0 1,0 ${2 * r},0a${r},${r} 0 1,0 ${-2 * r},0`,
  diamond: (r) => `m0,${-1.3 * r}l${1.3 * r},${1.3 * r}l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}z`,
};

function drawLayer(layer, toX, toY) {
  const { kind, points, colour, dash, weight = 1.5, opacity, shape = "dot", size = 3, name } = layer;
  const at = (x, y) => `${toX(x).toFixed(1)},${toY(y).toFixed(1)}`;
  const known = points.filter((point) => point[1] != null);
  const stroke = {
    fill: "none",
    stroke: colour,
    "stroke-width": weight,
    "stroke-dasharray": dash,
    "stroke-linejoin": "round",
  };
  const draw = (steps, paint) => svg("path", { d: steps.join(""), opacity, "data-layer": name, ...paint });
  if (kind === "marks" || (kind === "line" && known.length === 1)) {
    return draw(
      known.map(([x, y]) => `M${at(x, y)}${SHAPES[shape](size)}`),
      { fill: colour },
    );
  }
  if (kind === "ranges")
    return draw(
      known.map(([x, low, high]) => `M${at(x, low)}L${at(x, high)}`),
      stroke,
    );
  if (kind === "band") {
    const outline = [...known.map(([x, low]) => at(x, low)), ...known.map(([x, , high]) => at(x, high)).reverse()];
    return draw(
      outline.map((point, i) => (i ? "L" : "M") + point),
      { fill: colour },
    );
  }
  return draw(
    points.map(([x, y], i) => (y == null ? "" : (points[i - 1]?.[1] == null ? "M" : "L") + at(x, y))),
    stroke,
  );
}

function legendEntry(layer) {
  const samples = {
    marks: [[11, 5]],
    band: [
      [0, 0, 10],
      [22, 0, 10],
    ],
    ranges: [[11, 0, 10]],
    line: [
      [0, 5],
      [22, 5],
    ],
  };
  const sample = {
    ...layer,
    name: null,
    points: samples[layer.kind],
    size: 3,
    weight: layer.kind === "ranges" ? 6 : 2,
  };
  return html(
    "span",
    {},
    svg(
      "svg",
      { width: 22, height: 10 },
      drawLayer(
        sample,
        (x) => x,
        (y) => y,
      ),
    ),
    layer.label,
  );
}

function makeScale(axis, values, from, to, margin) {
  const [warp, unwarp] = axis.log ? [Math.log10, (value) => 10 ** value] : [(value) => value, (value) => value];
  const warped = (axis.domain ?? [...values, ...(axis.include ?? [])])
    .filter((v) => v != null)
    .map(warp)
    .filter(Number.isFinite);
  let [low, high] = warped.length ? [least(warped), greatest(warped)] : [0, 1];
  const pad = high > low ? (axis.domain ? 0 : margin * (high - low)) : Math.abs(low) / 10 || 1;
  [low, high] = [low === 0 && high > 0 && axis.include ? 0 : low - pad, high + pad];
  const place = (value) => from + ((warp(value) - low) / (high - low)) * (to - from);
  const ticks = (count) => (axis.ticks ?? (axis.log ? logTicks : numberTicks))(unwarp(low), unwarp(high), count);
  return [place, ticks];
}

// Layers with `fit: false` do not stretch the axes. `tips` are [x, y, text], shown for the point nearest the pointer.
export function plot({ title, caption, width, height = 250, x, y, layers: offered, tips = [] }) {
  const layers = offered.filter((layer) => layer?.points?.length);
  const [heading, style] = [html("h3", {}, title), `flex-basis: ${width - 1}px`];
  if (!layers.length) return html("figure", { style }, heading, note("Too few observations to draw."));
  const [left, right, top, bottom] = [y.label ? 56 : 50, width - 10, 8, height - (x.label ? 40 : 24)];
  const fitted = layers.filter((layer) => layer.fit !== false).flatMap((layer) => layer.points);
  const [toX, xTicks] = makeScale(
    x,
    fitted.map((point) => point[0]),
    left,
    right,
    0.02,
  );
  const [toY, yTicks] = makeScale(
    y,
    fitted.flatMap((point) => point.slice(1)),
    bottom,
    top,
    0.05,
  );
  const rule = (x1, y1, x2, y2, stroke) => svg("line", { x1, y1, x2, y2, stroke });
  const text = (x, y, anchor, words, transform) => svg("text", { x, y, "text-anchor": anchor, transform }, words);
  const [inWidth, inHeight] = [right - left + 12, bottom - top + 4];
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    yTicks(Math.max(5, height / 42)).map(([value, label]) => [
      rule(left, toY(value), right, toY(value), value ? "#e8ecf0" : "#b5bec9"),
      text(left - 7, toY(value) + 4, "end", label),
    ]),
    xTicks((right - left) / 72).map(([value, label]) => [
      rule(toX(value), bottom, toX(value), bottom + 4, COLOURS.grey),
      text(toX(value), bottom + 17, "middle", label),
    ]),
    rule(left, bottom, right, bottom, COLOURS.grey),
    x.label && text((left + right) / 2, height - 4, "middle", x.label),
    y.label && text(-(top + bottom) / 2, 11, "middle", y.label, "rotate(-90)"),
    // A nested svg clips what falls outside the axes.
    svg(
      "svg",
      { x: left - 6, y: top, width: inWidth, height: inHeight, viewBox: `${left - 6} ${top} ${inWidth} ${inHeight}` },
      layers.map((layer) => drawLayer(layer, toX, toY)),
    ),
  );
  const labelled = layers.filter((layer) => layer.label);
  const figure = html(
    "figure",
    { style },
    heading,
    labelled.length > 0 && html("div", { class: "legend" }, labelled.map(legendEntry)),
    picture,
    caption && html("figcaption", {}, caption),
  );
  addTips(
    figure,
    picture,
    width,
    tips.map(([x, y, words]) => [toX(x), toY(y), words]),
  );
  return figure;
}

function addTips(figure, picture, width, tips) {
  const box = figure.appendChild(html("div", { class: "tip", hidden: "" }));
  const show = (event) => {
    const [frame, outer] = [picture.getBoundingClientRect(), figure.getBoundingClientRect()];
    const [x, y] = [event.clientX - frame.left, event.clientY - frame.top].map(
      (pixels) => (pixels * width) / frame.width,
    );
    const distance = (tip) => Math.hypot(tip[0] - x, tip[1] - y);
    const nearest = tips.reduce((best, tip) => (distance(tip) < distance(best) ? tip : best), [Infinity, 0]);
    box.hidden = distance(nearest) > 20;
    box.textContent = nearest[2] ?? "";
    const left = event.clientX - outer.left + (x > width / 2 ? -12 - box.offsetWidth : 12);
    box.style.left = `${Math.max(0, Math.min(left, outer.width - box.offsetWidth))}px`;
    box.style.top = `${event.clientY - outer.top + 12}px`;
  };
  picture.addEventListener("pointermove", show);
  picture.addEventListener("pointerdown", show);
  // A finger leaves as soon as it is lifted, before the tip can be read.
  picture.addEventListener("pointerleave", (event) => {
    box.hidden ||= event.pointerType !== "touch";
  });
}
