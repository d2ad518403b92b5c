// Unpacks Plotly. This comes first in a page, so that Plotly is compiled while the rest is read.
"use strict";

function unpackBytes(text) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(text);
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

const plotlyLoaded = (async () => {
  const packed = new Response(unpackBytes(document.getElementById("plotly").textContent));
  const headers = { "Content-Type": "text/javascript;charset=utf-8" };
  const source = new Response(packed.body.pipeThrough(new DecompressionStream("gzip")), { headers });
  const script = Object.assign(document.createElement("script"), { src: URL.createObjectURL(await source.blob()) });
  await new Promise((onload) => document.head.append(Object.assign(script, { onload })));
})();
