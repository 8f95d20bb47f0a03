import js from '@eslint/js';
import tseslint from 'typescript-eslint';
import { layersRule } from './scripts/lint/layers.js';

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

/** These get their clock, sockets, disk and randomness through runtime/. */
const deterministic = {
  files: ['src/{hotstuff,overlay,topology,committee}/**/*.ts'],
  rules: {
    'no-restricted-imports': ['error', { patterns: [IO_MODULES] }],
    'no-restricted-globals': ['error', ...IO_GLOBALS],
    'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
  },
};

/** What a fork could come from must not depend on time, on peers or on pacing. */
const timeless = {
  files: ['src/hotstuff/{safety,chain}/*.ts'],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          IO_MODULES,
          { regex: '/overlay/', message: 'The safety code knows no peers.' },
          {
            regex: '/runtime/',
            importNames: [
              'Bans',
              'Budget',
              'Clock',
              'DelayEstimate',
              'Runtime',
              'Scope',
              'Timer',
              'TokenBuckets',
              'Transport',
            ],
            message: 'The safety code uses no timer, peer or pacing.',
          },
        ],
      },
    ],
  },
};

export default tseslint.config(
  { ignores: ['dist', '**/build', '.cache', 'bench/out'] },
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
    plugins: { tawa: { rules: { layers: layersRule } } },
    rules: {
      'tawa/layers': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  deterministic,
  timeless,
);
