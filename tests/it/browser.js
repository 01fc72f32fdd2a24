// Runs at the end of a report, and replaces it by what a reader would find wrong. FILES holds its SVG files.
const faults = [];
const overlap = (a, b) =>
  Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;

const figures = [...document.querySelectorAll("figure > svg")];
for (const figure of figures) {
  const frame = figure.getBoundingClientRect();
  const texts = [...figure.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  if (frame.width < 300 || frame.height < 100 || texts.length < 4) faults.push("a figure is blank");
  texts.forEach(([words, box], index) => {
    if (box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1)
      faults.push(`"${words}" leaves its figure`);
    for (const [other, place] of texts.slice(0, index)) if (overlap(box, place)) faults.push(`"${words}" covers "${other}"`);
  });
  for (const path of figure.querySelectorAll("path"))
    if (!/^[-0-9 Mhz]+$/.test(path.getAttribute("d"))) faults.push("a path holds more than numbers");
}
for (const [name, text] of Object.entries(FILES)) {
  const file = new DOMParser().parseFromString(text, "image/svg+xml");
  if (file.querySelector("parsererror") || !(file.documentElement instanceof SVGSVGElement)) faults.push(`${name} is no SVG`);
}
const links = [...document.querySelectorAll("[href], [src]")].map((link) => link.getAttribute("href"));
if (links.sort().join() !== Object.keys(FILES).sort().join()) faults.push(`the links are ${links}`);
if (document.scripts.length > 1 || document.images.length > 0) faults.push("text has become markup");
if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");

const verdict = { faults, figures: figures.length, text: document.body.innerText };
document.documentElement.textContent = `VERDICT${JSON.stringify(verdict).replace(/[<>&]/g, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`)}VERDICT`;
