"use strict";
// Saving a chart as the figure that figures.py draws for papers.

const MEDIA_TYPES = { svg: "image/svg+xml", pdf: "application/pdf" };
const DOTS_PER_INCH = 300;

/** A report holds its figures, packed. The viewer draws them when they are asked for. */
async function figureFile(name, format) {
  const packed = pageData.figures[name];
  if (!packed) return (await fetch(`/figure/${encodeURIComponent(name)}.${format}`)).blob();
  if (format === "png") return rasterised(await figureFile(name, "svg"));
  const stream = new Blob([fromBase64(packed[format])]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Blob([await new Response(stream).arrayBuffer()], { type: MEDIA_TYPES[format] });
}

/** @param {Blob} svg */
async function rasterised(svg) {
  const image = element("img", { src: URL.createObjectURL(svg) });
  await image.decode();
  const scale = DOTS_PER_INCH / 96;
  const canvas = element("canvas", { width: image.naturalWidth * scale, height: image.naturalHeight * scale });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

onEach(".save button", "click", async (button) => {
  const [{ name }, { format }] = [button.closest("figure").dataset, button.dataset];
  element("a", { download: `${name}.${format}`, href: URL.createObjectURL(await figureFile(name, format)) }).click();
});
