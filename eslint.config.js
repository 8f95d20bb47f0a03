import js from '@eslint/js';
import tseslint from 'typescript-eslint';

/** A folder of src/ imports only from folders after it. */
const LAYERS = [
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
];

/** These get their clock, sockets, disk and randomness through runtime/. */
const DETERMINISTIC = ['hotstuff', 'overlay', 'topology', 'committee'];

const IO_MODULES = {
  regex: '^(node:(?!crypto$|path$)|libp2p|@libp2p/)',
  message: 'Protocol code does no IO of its own.',
};
const IO_GLOBALS = [
  'setTimeout',
  'setInterval',
  'setImmediate',
  'Date',
  'performance',
  'process',
  'fetch',
  'console',
];

function layerRules(layer, position) {
  const above = {
    regex: `^(\\.\\./)+(${[...LAYERS.slice(0, position), 'index\\.js$'].map((name) => (name.endsWith('$') ? name : `${name}/`)).join('|')})`,
    message: `${layer}/ imports only from the folders below it.`,
  };
  const deterministic = DETERMINISTIC.includes(layer);
  return {
    files: [`src/${layer}/**/*.ts`],
    rules: {
      'no-restricted-imports': ['error', { patterns: deterministic ? [above, IO_MODULES] : [above] }],
      ...(deterministic && {
        'no-restricted-globals': ['error', ...IO_GLOBALS],
        'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
      }),
    },
  };
}

export default tseslint.config(
  { ignores: ['dist', 'bench/out'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      'no-undef': 'off',
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['src/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  LAYERS.map(layerRules),
);
