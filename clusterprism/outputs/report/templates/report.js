const { figures, config, screenWidth } = JSON.parse(document.getElementById("figures").textContent);

// The opening map takes what is left of the first printed page, on A4 or Letter.
const [PAGE_HEIGHT, LOWEST_MAP, TALLEST_MAP] = [950, 260, 520];
if (document.getElementById("verdict")) {
  const room = PAGE_HEIGHT - document.getElementById("first-page").offsetHeight;
  figures.opening.layout.height = room < LOWEST_MAP ? TALLEST_MAP : Math.min(room, TALLEST_MAP);
  // On a page of its own, the summary is no longer its key.
  document.getElementById("map-key").hidden = room >= LOWEST_MAP;
}

// The appendix's charts are laid out for a screen, so they are drawn that wide and shrunk to the page.
(async () => {
  for (const [id, { data, layout }] of Object.entries(figures)) {
    const chart = document.getElementById(`chart-${id}`);
    const font = { ...layout.font, family: "Arial, Helvetica, sans-serif" };
    const width = id === "opening" ? undefined : screenWidth;
    await Plotly.newPlot(chart, data, { ...layout, font, width, paper_bgcolor: "white", dragmode: "zoom" }, config);
    if (width) {
      const frame = chart.parentElement;
      const scale = frame.clientWidth / width;
      // Otherwise the printer would break the pages by the chart's height before it was shrunk.
      frame.style.contain = "strict";
      frame.style.height = `${scale * chart.offsetHeight}px`;
      Object.assign(chart.style, { width: `${width}px`, transform: `scale(${scale})` });
    }
  }
  document.body.dataset.drawn = "all";
})();

for (const button of document.querySelectorAll(".save button")) {
  const { chart, format } = button.dataset;
  button.onclick = () => {
    const drawn = document.getElementById(`chart-${chart}`);
    const size = { width: drawn.clientWidth, height: drawn.clientHeight, scale: format === "png" ? 3 : 1 };
    Plotly.downloadImage(drawn, { format, filename: chart, ...size });
  };
}
