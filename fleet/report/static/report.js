// Unpacks a report's data, and draws the page.

async function unpacked(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at++) bytes[at] = letters.charCodeAt(at);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

const data = await unpacked($("data").textContent);
const city = data.city && new City(data.city);
if (data.replay) new Replay(data.replay, city);
const redraws = data.charts.map((chart, at) => drawChart($("charts").children[at], chart, city));
for (const redraw of redraws) redraw?.(); // the charts may have brought on a scroll bar
document.body.dataset.ready = "true";
