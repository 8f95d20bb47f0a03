/**
 * Stryker's vitest runner starts a worker and imports the product afresh for each mutant, which takes far longer
 * than these tests do. This runner keeps them loaded, and switches mutants on and off between runs.
 */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { NodePath } from '@babel/core';
import { INSTRUMENTER_CONSTANTS, type InstrumenterContext } from '@stryker-mutator/api/core';
import { declareClassPlugin, declareValuePlugin, PluginKind } from '@stryker-mutator/api/plugin';
import {
  determineHitLimitReached,
  type DryRunResult,
  DryRunStatus,
  type MutantRunOptions,
  type MutantRunResult,
  type TestResult,
  type TestRunner,
  type TestRunnerCapabilities,
  TestStatus,
  toMutantRunResult,
} from '@stryker-mutator/api/test-runner';
import { attempt, type Body, registered } from './harness.js';
import { TESTS } from './targets.js';

type Test = { readonly id: string; readonly body: Body };

/** The instrumented code reads the active mutant here, and notes which test reached which mutant. */
const shared = ((globalThis as { __stryker__?: InstrumenterContext })[INSTRUMENTER_CONSTANTS.NAMESPACE] ??=
  {});

async function loadTests(): Promise<Test[]> {
  const files = TESTS.flatMap((path) =>
    statSync(path).isDirectory() ? readdirSync(path).map((name) => join(path, name)) : path,
  );
  const tests = [];
  for (const file of files.filter((each) => each.endsWith('.test.ts'))) {
    await import(pathToFileURL(file.replace(/ts$/, 'js')).href);
    for (const { name, body } of registered.splice(0)) tests.push({ id: `${file}: ${name}`, body });
  }
  return tests;
}

class WarmRunner implements TestRunner {
  private tests: Test[] | undefined;

  /** For a mutant in code that runs at import, Stryker then starts a new process. */
  capabilities(): TestRunnerCapabilities {
    return { reloadEnvironment: false };
  }

  async dryRun(): Promise<DryRunResult> {
    const tests = await this.run();
    return { status: DryRunStatus.Complete, tests, mutantCoverage: shared.mutantCoverage };
  }

  async mutantRun({
    activeMutant,
    mutantActivation,
    hitLimit,
    testFilter,
  }: MutantRunOptions): Promise<MutantRunResult> {
    if (mutantActivation === 'runtime') this.tests ??= await loadTests();
    Object.assign(shared, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
    const result: DryRunResult = { status: DryRunStatus.Complete, tests: await this.run(testFilter) };
    return toMutantRunResult(determineHitLimitReached(shared.hitCount, hitLimit) ?? result);
  }

  /** Stops at the first failure. */
  private async run(ids?: readonly string[]): Promise<TestResult[]> {
    this.tests ??= await loadTests();
    const results: TestResult[] = [];
    for (const { id, body } of this.tests.filter((test) => ids?.includes(test.id) ?? true)) {
      const startMs = performance.now();
      shared.currentTestId = id;
      const failureMessage = await attempt(body);
      const result = { id, name: id, timeSpentMs: performance.now() - startMs };
      if (failureMessage !== undefined)
        return [...results, { ...result, status: TestStatus.Failed, failureMessage }];
      results.push({ ...result, status: TestStatus.Success });
    }
    return results;
  }
}

/** Other strings, such as the purposes of signatures and the codes of errors, are mutated. */
function isMessage(path: NodePath): boolean {
  const calls = (each: NodePath, pattern: RegExp): boolean =>
    each.isCallExpression() && pattern.test(each.get('callee').toString());
  if (calls(path, /\blogger\.\w+$/)) return true;
  if (path.isTemplateLiteral()) return path.node.quasis.some(({ value }) => value.raw.includes(' '));
  return (
    path.isStringLiteral() && (path.node.value.includes(' ') || calls(path.parentPath, /\.(ban|refuse)$/))
  );
}

export const strykerPlugins = [
  declareClassPlugin(PluginKind.TestRunner, 'warm', WarmRunner),
  declareValuePlugin(PluginKind.Ignore, 'messages', {
    shouldIgnore: (path) =>
      isMessage(path as NodePath) ? 'It changes only the text of a message.' : undefined,
  }),
];
