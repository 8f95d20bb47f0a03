/** The bytes of the buffers that an object leads to, plus a word for each reference, short of the simulator. */
export function weigh(roots, cluster) {
  const seen = new Set([cluster.time, cluster.network, cluster.genesis.schedule, ...cluster.machines]);
  let bytes = 0;
  for (const pending = [...roots]; pending.length > 0; bytes += 8) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null || seen.has(value)) continue;
    seen.add(value);
    if (ArrayBuffer.isView(value)) bytes += value.byteLength;
    else pending.push(...(value instanceof Map || value instanceof Set ? value : Object.values(value)));
  }
  return bytes;
}
