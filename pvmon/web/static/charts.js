// Draw the figures that the server put in the page, one at a time so that it stays responsive.
"use strict";

const touch = matchMedia("(pointer: coarse)").matches;

async function draw(figure) {
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  layout.font.family = getComputedStyle(figure).fontFamily;
  if (touch) layout.dragmode = false; // a finger on a chart must still scroll the page
  const plot = figure.appendChild(document.createElement("div"));
  await Plotly.newPlot(plot, data, layout, {
    responsive: true,
    displayModeBar: false,
    doubleClick: "reset",
  });
  figure.classList.add("drawn");
}

(async () => {
  for (const figure of document.querySelectorAll("figure.chart")) {
    await draw(figure);
    await new Promise((resume) => setTimeout(resume));
  }
})();
