// Saves a plot as it is zoomed, in a size for a paper's full width. Both forms are vector graphics.

const PAPER_PX = 640;

async function asSvg(plot) {
  const figure = plot.figure(PAPER_PX), { width, height } = figure.layout;
  figure.data.forEach((trace, i) => { trace.visible = plot.area.data?.[i].visible === "legendonly" ? false : true; });
  await plotlyLoaded;
  return { address: await Plotly.toImage(figure, { format: "svg", width, height }), width, height };
}

function fileName(plot) {
  return plot.content.title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
}

async function saveSvg(plot) {
  const link = document.createElement("a");
  Object.assign(link, { href: (await asSvg(plot)).address, download: `${fileName(plot)}.svg` }).click();
}

// The browser's own "Save as PDF" embeds the fonts. The page shrinks to the plot while it prints.
async function savePdf(plot) {
  const { address, width, height } = await asSvg(plot), title = document.title;
  const paper = element("div", document.body, { id: "paper" });
  element("style", paper, { textContent: `@page { size: ${width}px ${height + 1}px; margin: 0; }` });
  await element("img", paper, { src: address }).decode();
  addEventListener("afterprint", () => { paper.remove(); document.title = title; }, { once: true });
  document.title = fileName(plot);
  print();
}
