/**
 * What a script can see of a build: a list of facts for each command, flag, JSON field, route and metric.
 * Most facts are offers, which must stay. One that begins with `requires` or `conflicts with` is a demand, which
 * may go, but must not be added to anything released.
 */
export type Surface = Record<string, string[]>;

const isDemand = (fact: string) => /^(requires|conflicts with) /.test(fact);

/** Returns a sentence for each change that could break a script. */
export function findSurfaceBreaks(released: Surface, current: Surface) {
  const concernsReleased = (demand: string) =>
    demand.startsWith('requires ') || demand.replace('conflicts with ', '') in released;
  return Object.entries(released).flatMap(([subject, before]) => {
    const after = current[subject];
    if (!after) return `${subject}: is gone`;
    const holds = (fact: string) =>
      after.includes(fact) || (fact.startsWith('accepts ') && after.includes('accepts any text'));
    const lost = before.filter((fact) => !isDemand(fact) && !holds(fact));
    const added = after.filter((fact) => isDemand(fact) && !before.includes(fact) && concernsReleased(fact));
    return [
      ...lost.map((fact) => `${subject}: no longer ${fact}`),
      ...added.map((fact) => `${subject}: now ${fact}`),
    ];
  });
}

/** JSON with one subject a line, in order. */
export function formatSurface(surface: Surface) {
  const lines = Object.keys(surface)
    .sort()
    .map((subject) => `  ${JSON.stringify(subject)}: ${JSON.stringify(surface[subject])}`);
  return `{\n${lines.join(',\n')}\n}\n`;
}
