import type { Snapshot } from '../snapshot.js';
import { whole } from './format.js';
import { html, type Markup } from './html.js';
import { fallbackPanel, peerPanel, problemPanel, troublePanel, zonePanel } from './panels.js';
import { drawTiles } from './tiles.js';
import { drawTree } from './tree.js';
import { Zones } from './zones.js';

// Some transpilers need a helper package for a tagged template that spells out a script's end tag.
// prettier-ignore
const SCRIPT_TAG = html`<script type="module" src="status.js"><\/script>`;

/** The page is whole without its script, which only fetches it again and swaps the parts marked `data-live`. */
export function renderPage(snapshot: Snapshot): string {
  const { committee, member } = snapshot;
  const zones = new Zones(committee);
  const name = member === undefined ? 'Not a member' : committee.member(member).name;
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${name} · Tawa</title>
        <link rel="icon" href="icon.svg" />
        <link rel="stylesheet" href="status.css" />
        ${SCRIPT_TAG}
      </head>
      <body>
        <p id="stale" role="alert" hidden>The node does not answer. This is the last that it showed.</p>
        <header>
          <img src="icon.svg" alt="Tawa" width="40" height="40" />
          <div id="identity" data-live>${identity(snapshot, name)}</div>
          <dl id="facts" data-live>${facts(snapshot)}</dl>
        </header>
        <main>
          <section id="problems" data-live>${problemPanel(snapshot)}</section>
          <section id="tiles" data-live>${drawTiles(snapshot)}</section>
          <section id="picture" class="card">
            <h2>Tree</h2>
            <div id="tree" data-live>${drawTree(snapshot, zones)}</div>
            <ul class="key">
              <li><i class="swatch self"></i>this member</li>
              <li><i class="swatch late"></i>late</li>
              <li><i class="swatch missing"></i>missing</li>
              <li><i class="swatch detour"></i>fallback path</li>
            </ul>
          </section>
          <aside>
            <section id="troubles" class="card" data-live>${troublePanel(snapshot, zones)}</section>
            <section id="fallbacks" class="card" data-live>${fallbackPanel(snapshot)}</section>
            <section id="zones" class="card" data-live>${zonePanel(snapshot, zones)}</section>
          </aside>
          <section id="peers" class="card" data-live>${peerPanel(snapshot, zones)}</section>
        </main>
      </body>
    </html>`.source;
}

function identity(snapshot: Snapshot, name: string): Markup {
  const { committee, member, tree, state, notReady, height, diagnosis } = snapshot;
  const mode = height === undefined ? 'sidecar' : 'HotStuff log';
  const role = member === tree.root ? 'Leader' : tree.heightOf(member ?? 0) > 0 ? 'Relay' : 'Leaf';
  const seat = member !== undefined && `${role} in ${committee.member(member).zone} · `;
  const badge = html`<span class="pill ${notReady ? 'late' : 'ready'}"
    >${notReady ? `not ready: ${notReady}` : state}</span
  >`;
  return html`<h1>${name}</h1>
    ${diagnosis?.quorum === 'unreachable' ? html`<span class="pill missing">no quorum</span>` : badge}
    <p>${seat}${committee.chain} · ${mode}</p>`;
}

function facts({ committee, plan, height, diagnosis }: Snapshot): Markup[] {
  return Object.entries({
    Members: whole(committee.size),
    Epoch: whole(committee.epoch),
    View: whole(plan.view),
    ...(height !== undefined && { Height: whole(height) }),
    Leader: committee.member(plan.leader).name,
    ...(diagnosis && { Quorum: diagnosis.quorum }),
    ...(diagnosis?.host && { Host: diagnosis.host }),
  }).map(
    ([term, value]) =>
      html`<div>
        <dt>${term}</dt>
        <dd>${value}</dd>
      </div>`,
  );
}
