// Runs in Stryker's sandbox: writes JavaScript beside each TypeScript file, with the harness in vitest's place.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const harness = JSON.stringify(new URL('harness.js', import.meta.url).href);
const { compilerOptions: own } = ts.readConfigFile('tsconfig.json', ts.sys.readFile).config;
const compilerOptions = { ...own, module: 'ESNext' };

for (const folder of ['src', 'test']) {
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((each) =>
    /(?<!\.d)\.ts$/.test(each),
  )) {
    const path = join(folder, name);
    const source = readFileSync(path, 'utf8').replace("from 'vitest'", `from ${harness}`);
    writeFileSync(path.replace(/ts$/, 'js'), ts.transpileModule(source, { compilerOptions }).outputText);
  }
}
