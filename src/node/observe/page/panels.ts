import type { FallbackUse } from '../../../overlay/index.js';
import { present } from '../../../runtime/index.js';
import { sum } from '../../../topology/index.js';
import type { Witness } from '../readings.js';
import { type Snapshot, type Trouble, WINDOW_SECONDS } from '../snapshot.js';
import { bytes, duration, shortened, whole } from './format.js';
import { type Content, html, type Markup } from './html.js';
import type { Zones } from './zones.js';

const NAMES_PER_FALLBACK = 3;

const WITNESS_NOTES: Record<Witness, string> = {
  collector: 'as their collector saw them',
  log: 'by their closing certificates in the log; only the leader sees who was late',
  relay: "among this relay's children; the leader sees all members",
};

const FALLBACK_WORDS: Record<FallbackUse['kind'], string> = {
  'second-chance': 'Second chance for',
  fetch: 'Payload fetched from',
  foster: 'Votes sent through',
  adopt: 'Votes adopted from',
};

export function problemPanel({ diagnosis }: Snapshot): Content {
  return diagnosis?.problems.map(
    ({ severity, cause, remedy }) =>
      html`<div class="card problem ${severity}">
        <p class="cause">${cause}</p>
        <p class="faint">${remedy}</p>
      </div>`,
  );
}

export function troublePanel({ turnout, committee, suspects, diagnosis }: Snapshot, zones: Zones): Markup {
  const unreachable = new Set(diagnosis?.unreachable.map(({ member }) => member));
  const troubles = turnout?.troubles.filter(({ member }) => !unreachable.has(member)) ?? [];
  const row = (member: number, kind: Trouble['kind'], detail: string): Markup =>
    html`<tr>
      ${nameCell(committee.member(member).name, zones.classOf(member))}
      <td class="figure faint">${detail}</td>
      <td class="tag"><span class="pill ${kind}">${kind}</span></td>
    </tr>`;
  const listed = new Set([...unreachable, ...troubles.map(({ member }) => member)]);
  const rows = [
    ...[...unreachable].map((member) => row(member, 'missing', 'unreachable')),
    ...troubles.map((trouble) => row(trouble.member, trouble.kind, describe(trouble))),
    ...suspects
      .filter((member) => !listed.has(member))
      .map((member) => row(member, 'late', 'not waited for')),
  ];
  const note = turnout
    ? `Of ${whole(turnout.rounds)} rounds in ${turnout.seconds} s, ${WITNESS_NOTES[turnout.witness]}.`
    : `This member saw no votes in the last ${WINDOW_SECONDS} s. The leader sees them all.`;
  const body = rows.length > 0 ? table(rows) : turnout && html`<p class="calm">Nobody.</p>`;
  return html`${heading('Late or missing', rows.length)}${body}
    <p class="note">${note}</p>`;
}

function describe({ missedRounds, lateRounds }: Trouble): string {
  const parts = [
    missedRounds > 0 && `missed ${whole(missedRounds)}`,
    lateRounds > 0 && `late in ${whole(lateRounds)}`,
  ];
  return parts.filter(Boolean).join(', ');
}

export function fallbackPanel({ fallbacks, committee }: Snapshot): Markup {
  const rows = fallbacks.map(({ kind, uses }) => {
    const members = [...uses].sort((left, right) => right[1] - left[1] || left[0] - right[0]);
    const names = members
      .slice(0, NAMES_PER_FALLBACK)
      .map(([member]) => shortened(committee.member(member).name, 30));
    const more = members.length > names.length && ` and ${members.length - names.length} more`;
    return html`<tr>
      <td><span class="faint">${FALLBACK_WORDS[kind]}</span> ${names.join(', ')}${more}</td>
      <td class="figure faint">${whole(sum([...uses.values()]))}×</td>
    </tr>`;
  });
  const body = rows.length > 0 ? table(rows) : html`<p class="calm">None in use at this member.</p>`;
  return html`${heading('Fallback paths')}${body}`;
}

export function zonePanel({ committee, tree, missing }: Snapshot, zones: Zones): Markup {
  const tallies = zones.names.map((name) => ({ name, colour: '', members: 0, relays: 0, missing: 0 }));
  for (const member of committee.members.keys()) {
    const tally = present(tallies[zones.rankOf(member)]);
    tally.colour = zones.classOf(member);
    tally.members++;
    if (member !== tree.root && tree.heightOf(member) > 0) tally.relays++;
    if (missing.has(member)) tally.missing++;
  }
  const rows = tallies.map(
    ({ name, colour, members, relays, missing }) =>
      html`<tr>
        ${nameCell(name, colour)}${figures(whole(members), whole(relays))}
        <td class="figure ${missing > 0 ? 'alarm' : 'faint'}">${missing || '–'}</td>
      </tr>`,
  );
  return html`${heading('Zones')}${table(rows, ['', 'members', 'relays', 'missing'])}`;
}

export function peerPanel({ peers, committee }: Snapshot, zones: Zones): Markup {
  const rows = peers
    .filter(({ connected, mismatch, outage }) => connected || mismatch || outage)
    .map((peer) => ({
      ...peer,
      member: committee.indexOf(peer.peer),
      fault: peer.outage?.reason ?? peer.mismatch,
    }))
    .sort(
      (left, right) =>
        Number(!left.fault) - Number(!right.fault) || (left.member ?? -1) - (right.member ?? -1),
    )
    .map(({ peer, member, fault, roundTripMs, sentBytes, receivedBytes, queuedBytes, droppedFrames }) => {
      const name =
        member === undefined
          ? nameCell(peer.slice(0, 16), '')
          : nameCell(committee.member(member).name, zones.classOf(member));
      if (fault)
        return html`<tr>
          ${name}
          <td class="alarm" colspan="5">${fault}</td>
        </tr>`;
      const roundTrip = roundTripMs === undefined ? '–' : duration(roundTripMs);
      return html`<tr>
        ${name}${figures(roundTrip, ...[sentBytes, receivedBytes, queuedBytes].map(bytes), whole(droppedFrames))}
      </tr>`;
    });
  const columns = ['', 'round trip', 'sent', 'received', 'queued', 'dropped'];
  return html`${heading('Connections', rows.length)}${rows.length > 0 ? table(rows, columns) : html`<p class="note">None.</p>`}`;
}

function heading(title: string, count = 0): Markup {
  return html`<h2>${title} ${count > 0 && html`<span class="count">${count}</span>`}</h2>`;
}

function table(rows: Content, columns?: readonly string[]): Markup {
  const head =
    columns &&
    html`<thead>
      <tr>
        ${columns.map((column) => html`<th class="figure">${column}</th>`)}
      </tr>
    </thead>`;
  return html`<div class="rows">
    <table>
      ${head}
      <tbody>
        ${rows}
      </tbody>
    </table>
  </div>`;
}

function nameCell(name: string, colour: string): Markup {
  return html`<td class="label" title="${name}"><i class="swatch ${colour}"></i>${name}</td>`;
}

function figures(...texts: readonly string[]): Markup[] {
  return texts.map((text) => html`<td class="figure">${text}</td>`);
}
