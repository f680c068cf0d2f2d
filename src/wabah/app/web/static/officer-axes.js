// On a phone a wide plot scrolls sideways. A copy of its y axis stays in view, so that it can still be read.

import { element } from "./page.js";

function pin(plot) {
  const frames = [...plot.querySelectorAll("clipPath rect")];
  if (!frames.length) return;
  const left = Math.min(...frames.map((frame) => frame.x.baseVal.value));
  const bottom = Math.max(...frames.map((frame) => frame.y.baseVal.value + frame.height.baseVal.value));
  const copy = plot.cloneNode(true);
  copy.removeAttribute("class");
  copy.setAttribute("viewBox", `0 0 ${left} ${bottom + 5}`);
  const axis = element("div", { className: "pinned-axis", ariaHidden: "true" }, copy);
  axis.style.setProperty("--share", left / plot.viewBox.baseVal.width);
  plot.after(axis);
}

export function pinAxes(region) {
  const pinAll = () => region.querySelectorAll(".wide .picture > .plot:only-child").forEach(pin);
  new MutationObserver(pinAll).observe(region, { childList: true, subtree: true });
}
