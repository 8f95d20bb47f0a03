// The report of the package's exports and of every type that they reach.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { CHECKOUT } from './build.js';

export const REPORT_FILE = join(CHECKOUT, 'compat/tawa.api.md');

/** Takes a package's folder, with its declarations in dist/. */
export function makeApiReport(packageFolder, { allowsUnexported = true } = {}) {
  const scratch = mkdtempSync(join(tmpdir(), 'tawa-api-'));
  try {
    const config = configure(packageFolder, scratch);
    const errors = [];
    const messageCallback = (message) => {
      message.handled = true;
      const isUnexported = !allowsUnexported && message.messageId === 'ae-forgotten-export';
      if (message.logLevel === 'error' || isUnexported)
        errors.push(message.formatMessageWithLocation(packageFolder));
    };
    Extractor.invoke(config, { localBuild: true, messageCallback });
    if (errors.length > 0) throw new Error(`API Extractor failed:\n${errors.join('\n')}`);
    return withoutRemarks(readFileSync(join(scratch, 'tawa.api.md'), 'utf8'));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function configure(packageFolder, scratch) {
  const entry = join(packageFolder, 'dist/index.d.ts');
  const compilerOptions = { strict: true, target: 'ES2023', module: 'NodeNext', skipLibCheck: true };
  return ExtractorConfig.prepare({
    packageJsonFullPath: join(packageFolder, 'package.json'),
    configObject: {
      projectFolder: packageFolder,
      mainEntryPointFilePath: entry,
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'tawa',
        reportFolder: scratch,
        reportTempFolder: join(scratch, 'draft'),
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
}

/** The extractor marks what lacks a comment, but a new comment is no change of the API. */
function withoutRemarks(report) {
  return report.replace(/^ *\/\/ (@public|\(undocumented\)|\(No @packageDocumentation).*\n/gm, '');
}
