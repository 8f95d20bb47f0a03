export { STYLE } from './style.js';

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 40">
<rect width="40" height="40" rx="10" fill="#0f766e"/>
<g fill="#fff" stroke="#fff" stroke-width="1.6">
<path d="M20 30 13 20 8 11M13 20l3-9M20 30l7-10-3-9M27 20l5-9" fill="none"/>
<circle cx="20" cy="30" r="3"/><circle cx="13" cy="20" r="2"/><circle cx="27" cy="20" r="2"/>
<circle cx="8" cy="11" r="1.5"/><circle cx="16" cy="11" r="1.5"/>
<circle cx="24" cy="11" r="1.5"/><circle cx="32" cy="11" r="1.5"/>
</g></svg>`;

/** It leaves alone what has not changed or holds a selection, so that tooltips stay open and text can be copied. */
export const SCRIPT = `
async function refresh() {
  const response = await fetch(location.pathname, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), 'text/html');
  for (const part of document.querySelectorAll('[data-live]')) {
    const next = fresh.getElementById(part.id);
    const selected = !getSelection().isCollapsed && part.contains(getSelection().anchorNode);
    if (selected || part.isEqualNode(next)) continue;
    const { scrollTop = 0, scrollLeft = 0 } = part.querySelector('.rows') ?? {};
    part.replaceChildren(...next.childNodes);
    part.querySelector('.rows')?.scrollTo(scrollLeft, scrollTop);
  }
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, 1000));
  if (document.hidden) continue;
  document.getElementById('stale').hidden = await refresh().then(() => true, () => false);
}
`;
