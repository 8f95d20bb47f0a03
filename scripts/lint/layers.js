// The order of src/, and the lint rule that holds every import to it.
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The parts of each folder, highest first. A part imports only from those after it; loose files stand above all. */
export const LAYERS = {
  src: [
    'cli',
    'bench',
    'node',
    'simulator',
    'network',
    'store',
    'hotstuff',
    'overlay',
    'topology',
    'crypto',
    'committee',
    'input',
    'wire',
    'runtime',
  ],
  'src/hotstuff': [
    'proposing',
    'broadcast',
    'epochs',
    'sync',
    'transactions',
    'views',
    'peers',
    'safety',
    'chain',
    'types.js',
  ],
  'src/overlay': ['rounds', 'dissemination', 'aggregation', 'pacing', 'peers', 'frames', 'types.js'],
  'src/cli': ['committee', 'log', 'demo', 'topology', 'measuring', 'terminal'],
  'src/node': ['offline', 'observe', 'diagnosis', 'grpc', 'sidecar', 'log', 'home', 'planner', 'api'],
  'src/topology': ['file', 'auto', 'building', 'prediction', 'model', 'collections'],
  'src/simulator': ['scenario', 'misbehaviours', 'measuring', 'cluster', 'machine', 'time'],
  'src/simulator/misbehaviours': ['patient', 'flooding', 'cheating', 'culprit'],
};

/** Below the top level, a part is entered only through its index. Commands load node/ file by file, to start fast. */
function isSealedTo(importer, folder) {
  const mustStartFast = /^src\/(cli\/|bench\/|node\/client\.ts)/.test(importer);
  return folder !== 'src' && folder in LAYERS && !(folder === 'src/node' && mustStartFast);
}

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const namesIn = (path) => relative(ROOT, path).split(sep);

/** What is wrong with an import of one file by another, if anything. */
export function faultOfImport(importer, imported) {
  const [from, to] = [namesIn(importer), namesIn(imported)];
  const fork = from.findIndex((name, at) => name !== to[at]);
  const folder = from.slice(0, fork).join('/');
  const parts = LAYERS[folder] ?? [];
  if (parts.indexOf(from[fork]) > parts.indexOf(to[fork]))
    return `${folder}/${from[fork]} imports only from the parts below it.`;
  for (let depth = fork; depth < to.length - 1; depth++) {
    const isSealed = isSealedTo(from.join('/'), to.slice(0, depth).join('/'));
    if (isSealed && to[depth + 1] !== 'index.js') return `Import it from ${to[depth]}/index.js.`;
  }
  return undefined;
}

export const layersRule = {
  create(context) {
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const message = faultOfImport(context.filename, join(dirname(context.filename), source.value));
      if (message) context.report({ node: source, message });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
