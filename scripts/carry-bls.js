// Copies @chainsafe/bls, unchanged and with its licence, into dist/, and points the one import of it there.
//
// As a dependency it would bring its optional peer, @chainsafe/blst 1, which was never published: npm then
// refuses to install Tawa in any project that has @chainsafe/blst 2. Overrides do not reach users' installs, and a
// bundled copy leaves their tree invalid. What the copy imports is among Tawa's own dependencies.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';

const [from, to] = ['node_modules/@chainsafe/bls', 'dist/vendor/chainsafe-bls'];
const importer = 'dist/crypto/engine/herumi.js';
const [before, after] = ["'@chainsafe/bls/herumi'", "'../../vendor/chainsafe-bls/herumi/index.js'"];

cpSync(`${from}/lib`, to, { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
cpSync(`${from}/LICENSE`, `${to}/LICENSE`);

const code = readFileSync(importer, 'utf8');
if (code.includes(before)) writeFileSync(importer, code.replace(before, after));
else if (!code.includes(after)) throw new Error(`${importer} no longer imports ${before}`);
